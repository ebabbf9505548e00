import type { Events, FirnEvent } from "../base/events.ts";
import type { LogMessage } from "../formats/wire/worker-log.ts";
import { errorText } from "../ui/error-text.ts";
import { JsonLog } from "../ui/json-log.ts";
import { logModeOf, rank } from "../ui/log-options.ts";
import { styleFor } from "../ui/style.ts";

/** Sends a caller the events of its requests. The wire holds the same records as the `internal-json` log format. */
export class LogSender {
  verbosity = rank("info");
  readonly #send: (message: LogMessage) => void;
  /** Only between a request and its reply may anything be sent. */
  #log: JsonLog | undefined;
  readonly #waiting: FirnEvent[] = [];

  constructor(events: Events, send: (message: LogMessage) => void) {
    this.#send = send;
    events.subscribe((event) => {
      if (this.#log) this.#log.show(event);
      else if (event.type === "message" || event.type === "error") this.#waiting.push(event);
    });
  }

  async during<T>(work: () => Promise<T>): Promise<T> {
    const mode = { ...logModeOf({ classic: false, louder: 0, debug: false }, false), verbosity: this.verbosity };
    const style = styleFor(false);
    const log = new JsonLog({ mode, style, describe: (error) => errorText(error, style, false) }, (line) =>
      this.#forward(line),
    );
    for (const event of this.#waiting.splice(0)) log.show(event);
    this.#log = log;
    try {
      return await work();
    } finally {
      log.close();
      this.#log = undefined;
    }
  }

  #forward(line: string): void {
    const record = JSON.parse(line);
    this.#send(record.action === "msg" ? { action: "line", text: `${record.msg}\n` } : { fields: [], ...record });
  }
}
