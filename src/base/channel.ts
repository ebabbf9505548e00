import type { Readable, Writable } from "node:stream";
import { FirnError } from "./errors.ts";
import type { ByteStream } from "./streams.ts";

const HIGH_WATER_MARK = 1 << 20;

/** Both directions of a socket or a pair of pipes. It reads ahead, so it notices a hang-up even while idle. */
export class Channel {
  /** Settles once the other end has gone, or `destroy` has been called. */
  readonly closed: Promise<void>;
  readonly #input: Readable;
  readonly #output: Writable;
  readonly #pieces: Buffer[] = [];
  #buffered = 0;
  #ended = false;
  #readable: (() => void) | undefined;
  #writable: (() => void) | undefined;

  constructor(input: Readable, output: Writable) {
    this.#input = input;
    this.#output = output;
    input.on("data", (piece: Buffer) => {
      this.#pieces.push(piece);
      this.#buffered += piece.length;
      if (this.#buffered > HIGH_WATER_MARK) input.pause();
      this.#readable?.();
    });
    for (const event of ["drain", "close", "error"]) output.on(event, () => this.#writable?.());
    this.closed = new Promise<void>((resolve) => {
      for (const event of ["end", "close", "error"]) input.on(event, () => resolve());
    }).then(() => {
      this.#ended = true;
      this.#readable?.();
      this.#writable?.();
    });
  }

  /** The next piece of input, or undefined at its end. One call at a time. */
  async pull(): Promise<Buffer | undefined> {
    while (this.#pieces.length === 0 && !this.#ended) await new Promise<void>((resolve) => (this.#readable = resolve));
    const piece = this.#pieces.shift();
    this.#buffered -= piece?.length ?? 0;
    if (this.#buffered < HIGH_WATER_MARK / 2) this.#input.resume();
    return piece;
  }

  /** What is sent within one tick goes out in one write. */
  send(data: Uint8Array): void {
    if (!this.#output.writable) return;
    if (this.#output.writableCorked === 0) {
      this.#output.cork();
      process.nextTick(() => this.#output.uncork());
    }
    this.#output.write(data);
  }

  /** Goes only as fast as the other end reads. One call at a time. */
  async sendAll(stream: ByteStream): Promise<void> {
    for await (const chunk of stream) {
      this.send(chunk);
      await this.drained();
      if (!this.open) throw new FirnError("the other end has closed the connection", { kind: "network" });
    }
  }

  /** How many bytes have been sent and are still waiting for the other end to read. */
  get backlog(): number {
    return this.#output.writableLength;
  }

  /** Resolves once the other end has caught up, or has gone. One call at a time. */
  async drained(): Promise<void> {
    while (this.backlog > HIGH_WATER_MARK && this.open) {
      await new Promise<void>((resolve) => (this.#writable = resolve));
    }
  }

  get open(): boolean {
    return !this.#ended && this.#output.writable;
  }

  /** Resolves once all that was sent is on its way. */
  end(): Promise<void> {
    return new Promise((resolve) => (this.#output.writable ? this.#output.end(() => resolve()) : resolve()));
  }

  destroy(): void {
    this.#input.destroy();
    this.#output.destroy();
  }
}
