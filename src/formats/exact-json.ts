import { toBytes } from "../base/bytes.ts";
import { formatError, messageOf } from "../base/errors.ts";

/** A number that JavaScript would print differently, such as `1.0` or one beyond 2^53. */
export class ExactNumber {
  constructor(readonly text: string) {}
}

export type ExactJson =
  | null
  | boolean
  | number
  | string
  | ExactNumber
  | readonly ExactJson[]
  | { readonly [key: string]: ExactJson | undefined };

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** No Nix string holds a NUL, so no real key does. */
const MARK = "\0number";

/** Like `JSON.parse`, for JSON whose exact numbers decide a hash. `name` is for the error. */
export function parseExactJson(text: string, name: string): ExactJson {
  let plain: ExactJson;
  try {
    plain = JSON.parse(text);
  } catch (error) {
    throw formatError(`${name} is not valid JSON: ${text.trim() === "" ? "it is empty" : messageOf(error)}`);
  }
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') || String(Number(token)) === token ? token : JSON.stringify({ [MARK]: token }),
  );
  return marked === text
    ? plain
    : JSON.parse(marked, (_, value) => (value?.[MARK] ? new ExactNumber(value[MARK]) : value));
}

/** JSON as Nix prints it: keys in byte order, and members that are undefined left out. */
export function printExactJson(value: ExactJson, pretty = false, indent = "\n"): string {
  if (value instanceof ExactNumber) return value.text;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const inner = `${indent}  `;
  const print = (member: ExactJson): string => printExactJson(member, pretty, inner);
  const enclose = (open: string, members: string[], close: string): string =>
    pretty && members.length > 0
      ? open + inner + members.join(`,${inner}`) + indent + close
      : open + members.join() + close;
  if (Array.isArray(value)) return enclose("[", value.map(print), "]");
  const members = Object.entries(value)
    .filter((entry): entry is [string, ExactJson] => entry[1] !== undefined)
    .sort(([a], [b]) => (toBytes(a) < toBytes(b) ? -1 : 1))
    .map(([key, member]) => `${JSON.stringify(key)}:${pretty ? " " : ""}${print(member)}`);
  return enclose("{", members, "}");
}
