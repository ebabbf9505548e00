import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { type FromThread, type Question, type ToThread, unwrap } from "../protocol.ts";

/** The evaluator's end of its line to the main thread. It blocks, because evaluation is synchronous. */
export class Channel {
  readonly #port: MessagePort;
  /** How many messages the main thread has sent. */
  readonly #sent: Int32Array;
  readonly #serve: (question: Question) => void;
  #received = 0;

  constructor(port: MessagePort, sent: Int32Array, serve: (question: Question) => void) {
    this.#port = port;
    this.#sent = sent;
    this.#serve = serve;
  }

  post(message: FromThread): void {
    this.#port.postMessage(message);
  }

  call(service: string, params: unknown): unknown {
    this.post({ type: "call", service, params });
    return this.serveUntilReply();
  }

  /** The main thread may need answers of its own in order to reply, as when `getFlake` locks a flake. */
  serveUntilReply(): unknown {
    for (;;) {
      const message = this.#receive();
      if (message.type === "reply") return unwrap(message.outcome);
      this.#serve(message.question);
    }
  }

  #receive(): ToThread {
    // A wake-up can arrive late, for a message that has been read already.
    while (Atomics.load(this.#sent, 0) === this.#received) Atomics.wait(this.#sent, 0, this.#received);
    this.#received++;
    return receiveMessageOnPort(this.#port)?.message as ToThread;
  }
}
