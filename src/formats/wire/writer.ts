import type { ByteStream } from "../../base/streams.ts";
import { paddingOf } from "../nar/format.ts";
import type { Dialect } from "./reader.ts";

const FIRST_SIZE = 256;
const FRAME_SIZE = 1 << 16;

/** Builds one message. */
export class WireWriter {
  readonly dialect: Dialect;
  #data = Buffer.allocUnsafe(FIRST_SIZE);
  #size = 0;

  constructor(dialect: Dialect) {
    this.dialect = dialect;
  }

  number(value: number): this {
    this.#reserve(8);
    writeNumber(this.#data, value, this.#size);
    this.#size += 8;
    return this;
  }

  string(data: Uint8Array): this {
    const padded = data.length + paddingOf(data.length);
    this.number(data.length).#reserve(padded);
    this.#data.set(data, this.#size);
    this.#data.fill(0, this.#size + data.length, this.#size + padded);
    this.#size += padded;
    return this;
  }

  finish(): Buffer {
    return this.#data.subarray(0, this.#size);
  }

  #reserve(more: number): void {
    if (this.#size + more <= this.#data.length) return;
    const larger = Buffer.allocUnsafe((this.#size + more) * 2);
    this.#data.copy(larger, 0, 0, this.#size);
    this.#data = larger;
  }
}

/** The counterpart of `WireReader.frames`. Small chunks share a frame. */
export async function* framed(stream: ByteStream): ByteStream {
  let chunks: Uint8Array[] = [];
  let size = 0;
  const frame = (): Buffer => {
    const data = Buffer.concat([Buffer.alloc(8), ...chunks]);
    writeNumber(data, size, 0);
    chunks = [];
    size = 0;
    return data;
  };
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= FRAME_SIZE) yield frame();
  }
  yield size > 0 ? Buffer.concat([frame(), frame()]) : frame();
}

function writeNumber(data: Buffer, value: number, at: number): void {
  const whole = Math.min(Math.max(Math.floor(value), 0), Number.MAX_SAFE_INTEGER);
  data.writeUInt32LE(whole % 2 ** 32, at);
  data.writeUInt32LE(Math.floor(whole / 2 ** 32), at + 4);
}
