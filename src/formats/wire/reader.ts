import { type FirnError, formatError } from "../../base/errors.ts";
import type { ByteStream } from "../../base/streams.ts";
import { paddingOf } from "../nar/format.ts";
import type { PieceSource } from "../nar/parse.ts";

/** What the two ends have agreed on. */
export interface Dialect {
  storeDir: string;
  /** The minor number of the protocol's version; 0 until the handshake. */
  version: number;
}

/** Far above real use, and low enough that a lie in a length costs little. */
const WIRE_LIMITS = { string: 64 << 20, items: 1 << 24, frame: 2 ** 32 } as const;

/** Gives the next piece of input, or undefined at its end. */
export type Pull = () => Promise<Uint8Array | undefined>;

const EMPTY: Buffer = Buffer.alloc(0);

/** Reads the 64-bit numbers and padded strings that Nix's protocols are made of. */
export class WireReader implements PieceSource {
  readonly dialect: Dialect;
  readonly #pull: Pull;
  #data = EMPTY;
  #at = 0;

  constructor(dialect: Dialect, pull: Pull) {
    this.dialect = dialect;
    this.#pull = pull;
  }

  static of(dialect: Dialect, stream: ByteStream): WireReader {
    const iterator = stream[Symbol.asyncIterator]();
    return new WireReader(dialect, async () => (await iterator.next()).value);
  }

  async read(): Promise<Buffer | undefined> {
    if (await this.atEnd()) return undefined;
    return this.#take(this.#data.length - this.#at);
  }

  /** Takes back the tail of what `read` has just given. */
  unread(piece: Uint8Array): void {
    this.#at -= piece.length;
  }

  async atEnd(): Promise<boolean> {
    while (this.#at === this.#data.length) {
      const piece = await this.#pull();
      if (!piece) return true;
      this.#data = Buffer.from(piece.buffer, piece.byteOffset, piece.length);
      this.#at = 0;
    }
    return false;
  }

  /** Loses precision beyond 2^53, where only "no limit" is ever sent. */
  async number(): Promise<number> {
    if (this.#data.length - this.#at < 8) await this.#gather(8);
    this.#at += 8;
    return this.#data.readUInt32LE(this.#at - 8) + this.#data.readUInt32LE(this.#at - 4) * 2 ** 32;
  }

  async length(what: keyof typeof WIRE_LIMITS): Promise<number> {
    const length = await this.number();
    if (length <= WIRE_LIMITS[what]) return length;
    const subject = what === "items" ? `a list of ${length} items` : `a ${what} of ${length} bytes`;
    throw protocolError(`${subject} is over the limit of ${WIRE_LIMITS[what]}`);
  }

  async string(): Promise<Buffer> {
    const length = await this.length("string");
    const padding = paddingOf(length);
    if (this.#data.length - this.#at < length + padding) await this.#gather(length + padding);
    const data = this.#take(length);
    for (let left = padding; left > 0; left--)
      if (this.#data[this.#at++] !== 0) throw protocolError("non-zero padding");
    return data;
  }

  /** A stream sent as pieces, each after its length, up to an empty one. */
  frames(): Section {
    return new Section(this, 0, () => this.length("frame"));
  }

  /** The next `size` bytes. */
  section(size: number): Section {
    return new Section(this, size, async () => 0);
  }

  #take(length: number): Buffer {
    this.#at += length;
    return this.#data.subarray(this.#at - length, this.#at);
  }

  async #gather(size: number): Promise<void> {
    const pieces: Buffer[] = [];
    for (let gathered = 0; gathered < size; gathered += pieces.at(-1)!.length) {
      pieces.push((await this.read()) ?? endedEarly());
    }
    this.#data = pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
    this.#at = 0;
  }
}

/** Part of the input, as a stream that a consumer may leave unfinished. */
export class Section implements ByteStream {
  readonly #reader: WireReader;
  readonly #nextSize: () => Promise<number>;
  #left: number;
  #ended = false;
  /** Reads take turns, since a consumer that gave up may still have one under way. */
  #last: Promise<unknown> = Promise.resolve();

  constructor(reader: WireReader, size: number, nextSize: () => Promise<number>) {
    this.#reader = reader;
    this.#left = size;
    this.#nextSize = nextSize;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    for (let piece = await this.#next(); piece; piece = await this.#next()) yield piece;
  }

  /** Passes over the rest. Fails if any read did, since what follows can then not be found. */
  async skip(): Promise<void> {
    while (await this.#next());
  }

  #next(): Promise<Buffer | undefined> {
    const next = this.#last.then(() => this.#read());
    this.#last = next;
    return next;
  }

  async #read(): Promise<Buffer | undefined> {
    if (this.#left === 0 && !this.#ended) this.#left = await this.#nextSize();
    this.#ended = this.#left === 0;
    if (this.#ended) return undefined;
    const available = (await this.#reader.read()) ?? endedEarly();
    const piece = available.subarray(0, this.#left);
    this.#reader.unread(available.subarray(piece.length));
    this.#left -= piece.length;
    return piece;
  }
}

export function protocolError(problem: string): FirnError {
  return formatError(`protocol error: ${problem}`);
}

function endedEarly(): never {
  throw protocolError("unexpected end-of-file");
}
