import type { ByteStream } from "../streams.ts";
import { TRUNCATED } from "./methods.ts";

const STREAM_MAGIC = 0x425a68;
const BLOCK_MAGIC = "314159265359";
const END_MAGIC = "177245385090";
const MAX_BLOCK = 900_000;
const MAX_CODE_LENGTH = 20;
const SYMBOLS_PER_SELECTOR = 50;
/** More than any block takes, so that one can be decoded without waiting for input. */
const LOOKAHEAD = 3 << 20;
const OUTPUT_SIZE = 1 << 16;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = crc < 0 ? (crc << 1) ^ 0x04c11db7 : crc << 1;
  return crc;
});

/** A canonical Huffman code: how many codes have each length, and the symbols in code order. */
interface Code {
  readonly counts: Uint16Array;
  readonly symbols: number[];
}

/** Streams bzip2 in bounded memory, which the packages on npm do not. */
export async function* bunzip2(data: ByteStream): ByteStream {
  const source = data[Symbol.asyncIterator]();
  const bits = new BitReader(source);
  try {
    for (let streams = 0; await bits.refill(); ) {
      const first = bits.read(8);
      // Zeros may fill up the last block of a tape archive.
      if (first === 0 && streams > 0) continue;
      streams++;
      if (((first << 16) | bits.read(16)) !== STREAM_MAGIC) throw new Error("it is not in that format");
      bits.read(8);
      for (;;) {
        await bits.refill();
        const magic = bits.read(24).toString(16) + bits.read(24).toString(16);
        const crc = (bits.read(16) << 16) | bits.read(16);
        if (magic === END_MAGIC) break;
        check(magic === BLOCK_MAGIC && bits.read(1) === 0);
        const origin = bits.read(24);
        yield* expandRuns(unsort(readBlock(bits), origin), crc);
      }
      bits.align();
    }
  } finally {
    await source.return?.();
  }
}

class BitReader {
  readonly #source: AsyncIterator<Uint8Array>;
  #data: Uint8Array = new Uint8Array();
  #position = 0;

  constructor(source: AsyncIterator<Uint8Array>) {
    this.#source = source;
  }

  /** Returns whether anything is left. */
  async refill(): Promise<boolean> {
    const chunks = [this.#data.subarray(this.#position >> 3)];
    for (let size = chunks[0]!.length; size < LOOKAHEAD; ) {
      const { done, value } = await this.#source.next();
      if (done) break;
      chunks.push(value);
      size += value.length;
    }
    this.#data = chunks.length > 1 ? Buffer.concat(chunks) : chunks[0]!;
    this.#position &= 7;
    return this.#data.length > 0;
  }

  read(count: number): number {
    if (this.#position + count > this.#data.length * 8) throw new Error(TRUNCATED);
    let value = 0;
    for (const end = this.#position + count; this.#position < end; this.#position++) {
      value = (value << 1) | ((this.#data[this.#position >> 3]! >> (7 - (this.#position & 7))) & 1);
    }
    return value;
  }

  align(): void {
    this.#position = (this.#position + 7) & ~7;
  }
}

/** Undoes the Huffman, run-length and move-to-front stages. */
function readBlock(bits: BitReader): Uint8Array {
  const setBits = (): number[] => [...Array(16).keys()].filter(() => bits.read(1));
  const recent = setBits().flatMap((high) => setBits().map((low) => high * 16 + low));
  const codeCount = bits.read(3);
  const selectors = readSelectors(bits, codeCount);
  const codes = Array.from({ length: codeCount }, () => readCode(bits, recent.length + 2));

  const block = new Uint8Array(MAX_BLOCK);
  let size = 0;
  let weight = 1;
  for (let index = 0; ; index++) {
    const code = codes[selectors[Math.floor(index / SYMBOLS_PER_SELECTOR)] ?? -1];
    check(code !== undefined);
    const symbol = readSymbol(bits, code);
    if (symbol > recent.length) return block.subarray(0, size);
    // Symbols 0 and 1 are the digits of a run's length; the others name a byte by how recently it was seen.
    const count = symbol < 2 ? weight * (symbol + 1) : 1;
    weight = symbol < 2 ? weight * 2 : 1;
    check(size + count <= MAX_BLOCK);
    block.fill(moveToFront(recent, Math.max(symbol - 1, 0)), size, size + count);
    size += count;
  }
}

function readSelectors(bits: BitReader, codeCount: number): number[] {
  const recent = [...Array(codeCount).keys()];
  return Array.from({ length: bits.read(15) }, () => {
    let index = 0;
    while (bits.read(1)) check(++index < codeCount);
    return moveToFront(recent, index);
  });
}

function moveToFront(list: number[], index: number): number {
  const value = list[index]!;
  for (let at = index; at > 0; at--) list[at] = list[at - 1]!;
  list[0] = value;
  return value;
}

function readCode(bits: BitReader, symbolCount: number): Code {
  const counts = new Uint16Array(MAX_CODE_LENGTH + 1);
  let length = bits.read(5);
  const lengths = Array.from({ length: symbolCount }, () => {
    while (bits.read(1)) length += bits.read(1) ? -1 : 1;
    check(length >= 1 && length <= MAX_CODE_LENGTH);
    counts[length]!++;
    return length;
  });
  return { counts, symbols: [...lengths.keys()].sort((a, b) => lengths[a]! - lengths[b]!) };
}

function readSymbol(bits: BitReader, { counts, symbols }: Code): number {
  for (let length = 1, offset = 0, shorter = 0; ; length++) {
    check(length <= MAX_CODE_LENGTH);
    const count = counts[length]!;
    offset = offset * 2 + bits.read(1);
    if (offset < count) return symbols[shorter + offset]!;
    offset -= count;
    shorter += count;
  }
}

/** Inverts the Burrows-Wheeler transform. */
function unsort(block: Uint8Array, origin: number): Uint8Array {
  check(origin < block.length);
  const starts = new Uint32Array(257);
  for (const byte of block) starts[byte + 1]!++;
  for (let byte = 1; byte < 256; byte++) starts[byte]! += starts[byte - 1]!;
  const next = new Uint32Array(block.length);
  for (let at = 0; at < block.length; at++) next[starts[block[at]!]!++] = at;
  let row = origin;
  return block.map(() => {
    row = next[row]!;
    return block[row]!;
  });
}

/** After four equal bytes comes the number of further copies. */
function* expandRuns(block: Uint8Array, expectedCrc: number): Iterable<Uint8Array> {
  let crc = -1;
  for (let at = 0, previous = -1, run = 0; at < block.length; ) {
    const output = Buffer.allocUnsafe(OUTPUT_SIZE + 255);
    let size = 0;
    while (at < block.length && size < OUTPUT_SIZE) {
      const byte = block[at++]!;
      if (run === 4) {
        output.fill(previous, size, size + byte);
        size += byte;
        run = 0;
      } else {
        run = byte === previous ? run + 1 : 1;
        output[size++] = previous = byte;
      }
    }
    for (let index = 0; index < size; index++) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ output[index]!]!;
    yield output.subarray(0, size);
  }
  check(~crc === expectedCrc);
}

function check(condition: boolean): asserts condition {
  if (!condition) throw new Error("it is corrupt");
}
