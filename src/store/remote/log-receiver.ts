import { stripVTControlCharacters } from "node:util";
import { type Activity, type Events, LEVELS, type RunningActivity } from "../../base/events.ts";
import type { LogMessage } from "../../formats/wire/worker-log.ts";

type Start = Extract<LogMessage, { action: "start" }>;

const RESULTS = { buildLog: 101, phase: 104, progress: 105, hookLog: 107 };

/** Turns a daemon's account of its work into events, so that it is shown like local work. */
export class LogReceiver {
  readonly #events: Events;
  readonly #errors: string[] = [];
  readonly #running = new Map<number, RunningActivity>();

  constructor(events: Events) {
    this.#events = events;
  }

  receive(message: LogMessage): void {
    if (message.action === "line") {
      const error = relayLine(this.#events, message.text);
      if (error !== undefined) this.#errors.push(error);
    } else if (message.action === "start") this.#start(message);
    else if (message.action === "stop") {
      this.#running.get(message.id)?.stop();
      this.#running.delete(message.id);
    } else if (message.action === "result") {
      const running = this.#running.get(message.id);
      const [first = "", second] = message.fields;
      if (message.type === RESULTS.buildLog || message.type === RESULTS.hookLog) running?.log(String(first));
      else if (message.type === RESULTS.phase) running?.phase(String(first));
      else if (message.type === RESULTS.progress) running?.progress(Number(first), Number(second) || undefined);
    }
  }

  /** The errors that the daemon has shown since the last call. */
  takeErrors(): string[] {
    return this.#errors.splice(0);
  }

  /** For what the daemon left unfinished. */
  abandon(): void {
    for (const running of this.#running.values()) running.stop(true);
    this.#running.clear();
  }

  #start(message: Start): void {
    const activity = activityOf(message);
    if (activity) this.#running.set(message.id, this.#events.start(activity, this.#running.get(message.parent)?.id));
  }
}

/** Passes on a line that a server has already judged worth showing. Returns its message if it is an error. */
export function relayLine(events: Events, coloured: string): string | undefined {
  const text = stripVTControlCharacters(coloured).trimEnd();
  const [, heading, rest = ""] = /^(warning|error):\s*(.*)$/s.exec(text) ?? [];
  if (heading === "error") {
    const message = rest.replace(/^ {7}/gm, "");
    events.emit({ type: "error", error: { message } });
    return message;
  }
  if (heading === "warning") events.warn(rest);
  else events.say("notice", text);
  return undefined;
}

function activityOf({ type, fields, text: coloured, level }: Start): Activity | undefined {
  const [first = "", second = "", third = ""] = fields.map(String);
  const text = stripVTControlCharacters(coloured);
  switch (type) {
    case 100:
      return { kind: "copy", path: first, from: second, to: third };
    case 101:
      return { kind: text.startsWith("upload") ? "upload" : "download", url: first };
    case 105:
      return {
        kind: "build",
        drvPath: first,
        ...(second && { machine: second }),
        checking: text.startsWith("checking"),
      };
    case 108:
      return { kind: "substitute", path: first, store: second };
    case 109:
      return { kind: "query", path: first, store: second };
    case 110:
      return { kind: "post-build-hook", drvPath: first };
    default:
      return text ? { kind: "wait", what: text, level: LEVELS[level] ?? "vomit" } : undefined;
  }
}
