import type { FirnEvent } from "../base/events.ts";
import { type LogMessage, logMessage } from "../formats/wire/worker-log.ts";
import { errorText } from "../ui/error-text.ts";
import { JsonLog } from "../ui/json-log.ts";
import { logModeOf, rank } from "../ui/log-options.ts";
import { styleFor } from "../ui/style.ts";
import type { Peer } from "./peer.ts";

/** A caller that is further behind than this misses builders' lines, rather than have them fill the daemon's memory. */
const MOST_BEHIND = 16 << 20;

/** Sends a caller the events of its requests. The wire holds the same records as the `internal-json` log format. */
export class LogSender {
  verbosity = rank("info");
  readonly #send: (message: LogMessage) => void;
  /** Only between a request and its reply may anything be sent. */
  #log: JsonLog | undefined;
  readonly #waiting: FirnEvent[] = [];

  constructor(peer: Peer) {
    const { events } = peer.context;
    this.#send = (message) => peer.send(logMessage, message);
    events.subscribe((event) => {
      if (peer.channel.backlog > MOST_BEHIND && ["log", "phase", "progress"].includes(event.type)) {
        events.warnOnce("some lines of the build log are left out, since they were not read in time; see 'nix log'");
      } else if (this.#log) this.#log.show(event);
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
