import { setImmediate as nextTurn } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import { Limiter } from "../../base/concurrency.ts";
import type { Events } from "../../base/events.ts";
import { SERVE } from "../../formats/wire/serve.ts";
import { negotiate } from "./handshake.ts";
import type { Link, Protocol } from "./link.ts";
import { relayLine } from "./log-receiver.ts";

/** The one thing that the server says during a build for the user, rather than for the log. */
const KEPT_DIRECTORY = /^note: keeping build directory /;

/** The client's side of one connection to `nix-store --serve`, whose log and errors come on its standard error. */
export class ServeProtocol implements Protocol {
  /** One at a time, since nothing says which build a line belongs to. */
  readonly builds = new Limiter(1);
  readonly #events: Events;
  #log: ((line: string) => void) | undefined;
  #dying = false;

  constructor(events: Events) {
    this.#events = events;
  }

  async greet({ reader, transport }: Link): Promise<void> {
    await negotiate("client", SERVE, reader, (data) => transport.channel.send(data));
    transport.listen((line) => {
      // Outside a build, an error is the last thing that a server says: it becomes ours when the server hangs up.
      this.#dying ||= !this.#log && stripVTControlCharacters(line).startsWith("error:");
      if (this.#dying) return "hold";
      if (this.#log && !KEPT_DIRECTORY.test(stripVTControlCharacters(line))) this.#log(line);
      else relayLine(this.#events, line);
      return undefined;
    });
  }

  async awaitReply(): Promise<undefined> {
    return undefined;
  }

  /** Takes what the server prints during `work` for a builder's output. */
  async logging<T>(log: (line: string) => void, work: () => Promise<T>): Promise<T> {
    this.#log = log;
    try {
      return await work();
    } finally {
      // The last lines come by another pipe than the reply, and may be a turn behind it.
      await nextTurn();
      await nextTurn();
      this.#log = undefined;
    }
  }
}
