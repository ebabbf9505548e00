import { type Codec, list, nothing, number, record, text, unused, type ValueOf } from "./codec.ts";
import { protocolError } from "./reader.ts";

const field: Codec<string | number> = {
  async read(reader) {
    const type = await reader.number();
    if (type > 1) throw protocolError(`unsupported field type ${type}`);
    return type === 0 ? reader.number() : text.read(reader);
  },
  write(writer, value) {
    if (typeof value === "number") writer.number(0).number(value);
    else text.write(writer.number(1), value);
  },
};

const position = unused(number, 0);

const MESSAGES = {
  line: { code: 0x6f6c6d67, body: record({ text }) },
  start: {
    code: 0x53545254,
    body: record({ id: number, level: number, type: number, text, fields: list(field), parent: number }),
  },
  stop: { code: 0x53544f50, body: record({ id: number }) },
  result: { code: 0x52534c54, body: record({ id: number, type: number, fields: list(field) }) },
  /** The operation failed, and no reply follows. */
  error: {
    code: 0x63787470,
    body: record({
      type: unused(text, "Error"),
      level: unused(number, 0),
      name: unused(text, "Error"),
      message: text,
      position,
      trace: list(record({ position, message: text })),
    }),
  },
  /** The reply follows. */
  last: { code: 0x616c7473, body: record({ nothing }) },
};

type Action = keyof typeof MESSAGES;

/** What a daemon sends while it works on a request. */
export type LogMessage = { [A in Action]: { readonly action: A } & ValueOf<(typeof MESSAGES)[A]["body"]> }[Action];

const ACTIONS = new Map(Object.entries(MESSAGES).map(([action, { code }]) => [code, action as Action]));

export const logMessage: Codec<LogMessage> = {
  async read(reader) {
    const code = await reader.number();
    const action = ACTIONS.get(code);
    if (!action) throw protocolError(`unknown message type ${code.toString(16)}`);
    return { ...(await MESSAGES[action].body.read(reader)), action } as LogMessage;
  },
  write(writer, message) {
    const { code, body } = MESSAGES[message.action];
    (body as Codec<unknown>).write(writer.number(code), message);
  },
};
