import { write } from "node:fs";
import { promisify } from "node:util";
import { FirnError, isSystemError, messageOf } from "../base/errors.ts";
import type { ByteStream } from "../base/streams.ts";
import { writeFully } from "./terminal.ts";

const STDOUT = 1;
const BATCH = 1 << 16;

/** Thrown to end a command quietly once nobody reads its output, as after `| head`. */
class ReaderLeft extends FirnError {
  constructor() {
    super("standard output was closed", { exitCode: 0 });
  }
}

/** Standard output. Small writes are gathered until the event loop next turns. */
export class Output {
  readonly #beforeWriting: () => void;
  #pending = "";
  #failure: FirnError | undefined;

  constructor(beforeWriting: () => void) {
    this.#beforeWriting = beforeWriting;
  }

  write(data: string | Uint8Array): void {
    if (typeof data === "string") {
      if (this.#pending === "") setImmediate(() => this.flush());
      this.#pending += data;
      if (this.#pending.length >= BATCH) this.flush();
    } else {
      this.flush();
      this.#send(data);
    }
    this.check();
  }

  /** Writes without blocking the event loop, so that a slow reader cannot delay Ctrl-C. */
  async pipe(stream: ByteStream | Iterable<Uint8Array>, signal: AbortSignal): Promise<void> {
    this.flush();
    this.#beforeWriting();
    for await (const chunk of stream) {
      for (let done = 0; done < chunk.length; ) {
        signal.throwIfAborted();
        this.check();
        try {
          done += (await promisify(write)(STDOUT, chunk.subarray(done))).bytesWritten;
        } catch (error) {
          if (isSystemError(error, "EAGAIN")) await new Promise((resolve) => setTimeout(resolve, 1));
          else this.#failure = failureOf(error);
        }
      }
    }
  }

  flush(): void {
    const text = this.#pending;
    this.#pending = "";
    if (text !== "") this.#send(text);
  }

  /** Throws if an earlier write failed. */
  check(): void {
    if (this.#failure) throw this.#failure;
  }

  #send(data: string | Uint8Array): void {
    if (this.#failure) return;
    this.#beforeWriting();
    try {
      writeFully(STDOUT, data);
    } catch (error) {
      this.#failure = failureOf(error);
    }
  }
}

function failureOf(error: unknown): FirnError {
  if (isSystemError(error, "EPIPE", "ECONNRESET")) return new ReaderLeft();
  return new FirnError(`writing to standard output: ${messageOf(error).replace(/^cannot write: /, "")}`);
}
