import type { Level } from "../../base/events.ts";
import type { TextFile } from "../../store/store.ts";
import { seenReply } from "../cache/observation.ts";
import type { FileCopy, Writes } from "../protocol.ts";
import type { ServiceName, ServiceParams, ServiceReply } from "../services/services.ts";
import type { Channel } from "./channel.ts";
import type { Observer } from "./observer.ts";

/** Small, so that little is left to write when evaluation ends. A busy main thread joins batches anyway. */
const BATCH_SIZE = 64;

/** What the evaluator asks of the main thread: writes that it does not wait for, and services that it does. */
export class Outbox {
  readonly #channel: Channel;
  readonly #observer: Observer;
  #writes: Writes = { copies: [], texts: [] };

  constructor(channel: Channel, observer: Observer) {
    this.#channel = channel;
    this.#observer = observer;
  }

  /** The reply is an observation: the evaluation cache repeats the call, and compares. */
  ask<N extends ServiceName>(service: N, params: ServiceParams<N>): ServiceReply<N> {
    try {
      const reply = this.askUnobserved(service, params);
      this.#observer.note({ kind: "service", service, params, seen: seenReply(reply) });
      return reply;
    } catch (error) {
      this.#observer.note({ kind: "unrepeatable", what: "something that failed" });
      throw error;
    }
  }

  /** For a call whose reply cannot change a result, or whose effects are observed in another way. */
  askUnobserved<N extends ServiceName>(service: N, params: ServiceParams<N>): ServiceReply<N> {
    this.send();
    return this.#channel.call(service, params) as ServiceReply<N>;
  }

  log(level: Level, text: string): void {
    this.#channel.post({ type: "log", level, text });
  }

  writeText(file: TextFile): void {
    if (this.#writes.texts.push(file) >= BATCH_SIZE) this.send();
  }

  writeCopy(copy: FileCopy): void {
    if (this.#writes.copies.push(copy) >= BATCH_SIZE) this.send();
  }

  /** Hands over the writes that have gathered. */
  send(): void {
    const writes = this.#writes;
    if (writes.copies.length + writes.texts.length === 0) return;
    this.#writes = { copies: [], texts: [] };
    this.#channel.post({ type: "write", writes });
  }
}
