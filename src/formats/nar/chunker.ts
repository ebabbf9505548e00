import { readSync } from "node:fs";
import { paddingOf } from "./format.ts";

const FIRST_SIZE = 512;
const CHUNK_SIZE = 1 << 18;
/** A piece this large is passed on as it is, not copied into a chunk. */
const LARGE_PIECE = 1 << 15;

/** Gathers the many small parts of an archive into a few large chunks. */
export class Chunker {
  readonly #recycle: boolean;
  readonly #finished: Uint8Array[] = [];
  #buffer: Buffer = Buffer.allocUnsafe(FIRST_SIZE);
  #start = 0;
  #end = 0;
  /** The last full buffer, first while its chunks wait to be taken and then once they have been. */
  #retired: Buffer | undefined;
  #spare: Buffer | undefined;

  /** With `recycle`, a chunk that has been taken may be overwritten. */
  constructor(recycle = false) {
    this.#recycle = recycle;
  }

  get hasChunks(): boolean {
    return this.#finished.length > 0;
  }

  take(): Uint8Array[] {
    if (this.#recycle && this.#retired?.length === CHUNK_SIZE) this.#spare = this.#retired;
    this.#retired = undefined;
    return this.#finished.splice(0);
  }

  whole(): Buffer {
    return Buffer.concat(this.flush().take());
  }

  raw(data: Uint8Array): this {
    if (data.length >= LARGE_PIECE) {
      this.flush().#finished.push(data);
    } else {
      this.#reserve(data.length);
      this.#buffer.set(data, this.#end);
      this.#end += data.length;
    }
    return this;
  }

  /** Reads up to `size` bytes of a file straight into a chunk, and says how many. */
  readFrom(fd: number, size: number): number {
    this.#reserve(Math.min(size, LARGE_PIECE));
    const length = readSync(fd, this.#buffer, this.#end, Math.min(size, this.#buffer.length - this.#end), null);
    this.#end += length;
    return length;
  }

  number(value: number): this {
    this.#reserve(8);
    this.#buffer.writeUInt32LE(value % 2 ** 32, this.#end);
    this.#end = this.#buffer.writeUInt32LE(Math.floor(value / 2 ** 32), this.#end + 4);
    return this;
  }

  string(value: string): this {
    this.number(value.length).#reserve(value.length);
    // For names this short, a loop beats the call into Node.
    for (let at = 0; at < value.length; at++) this.#buffer[this.#end++] = value.charCodeAt(at);
    return this.padding(value.length);
  }

  padding(length: number): this {
    this.#reserve(8);
    for (let left = paddingOf(length); left > 0; left--) this.#buffer[this.#end++] = 0;
    return this;
  }

  flush(): this {
    if (this.#end > this.#start) this.#finished.push(this.#buffer.subarray(this.#start, this.#end));
    this.#start = this.#end;
    return this;
  }

  #reserve(size: number): void {
    if (this.#end + size <= this.#buffer.length) return;
    this.flush().#retired = this.#buffer;
    this.#buffer =
      this.#spare ?? Buffer.allocUnsafe(Math.min(Math.max(size + FIRST_SIZE, this.#buffer.length * 4), CHUNK_SIZE));
    this.#spare = undefined;
    this.#start = this.#end = 0;
  }
}
