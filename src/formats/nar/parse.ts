import { type Bytes, toText } from "../../base/bytes.ts";
import { type FirnError, formatError } from "../../base/errors.ts";
import type { ByteStream } from "../../base/streams.ts";
import { NAR_LIMITS, NAR_MAGIC, paddingOf } from "./format.ts";

/** Hears of an archive's nodes in order. The root's name is empty; other names are safe to use as file names. */
export interface NarVisitor {
  directory?(name: Bytes): void;
  endDirectory?(): void;
  /** `offset` is where the contents start in the archive. */
  file?(name: Bytes, executable: boolean, size: number, offset: number): void;
  contents?(piece: Buffer): void;
  endFile?(): void;
  symlink?(name: Bytes, target: Bytes): void;
}

/** What comes next, after any fixed tags. */
type State = "magic" | "type" | "flag" | "size" | "contents" | "target" | "entry" | "name" | "end";

const LONGEST_TAG = 32;
const NOTHING: Buffer = Buffer.alloc(0);

/** Checks an archive that arrives in pieces, in constant memory. */
export class NarParser {
  readonly #visitor: NarVisitor;
  #state: State = "magic";
  /** The fixed tags that must come before `#state` applies, the next one last. */
  #tags: string[] = [];
  /** The last name seen in each open directory. */
  readonly #names: string[] = [];
  #executable = false;
  #contentsLeft = 0;
  #paddingLeft = 0;
  /** The start of a string that the last piece cut short, and its place in the archive. */
  #carried = NOTHING;
  #offset = 0;

  constructor(visitor: NarVisitor = {}) {
    this.#visitor = visitor;
  }

  get done(): boolean {
    return this.#state === "end" && this.#tags.length === 0;
  }

  /** Returns how many bytes of `piece` belong to the archive: all of them, unless it ends there. */
  write(piece: Uint8Array): number {
    const carried = this.#carried.length;
    const data =
      carried > 0 ? Buffer.concat([this.#carried, piece]) : Buffer.from(piece.buffer, piece.byteOffset, piece.length);
    let at = 0;
    while (at < data.length && !this.done) {
      const next = this.#state === "contents" ? this.#readContents(data, at) : this.#readField(data, at);
      if (next === at) break;
      at = next;
    }
    this.#offset += at;
    this.#carried = this.done || at === data.length ? NOTHING : Buffer.from(data.subarray(at));
    return this.done ? at - carried : piece.length;
  }

  /** For input in which nothing may follow the archive. */
  writeAll(piece: Uint8Array): void {
    if (this.write(piece) < piece.length) throw badArchive("there is more data after its end");
  }

  /** Call at the end of the input. */
  end(): void {
    if (!this.done) throw badArchive("unexpected end-of-file");
  }

  #readField(data: Buffer, at: number): number {
    const start = at + 8;
    if (start > data.length) return at;
    const length = data.readUInt32LE(at) + data.readUInt32LE(at + 4) * 2 ** 32;
    if (this.#state === "size" && this.#tags.length === 0) {
      this.#startFile(length, this.#offset + start);
      return start;
    }
    this.#checkLength(length);
    const end = start + length + paddingOf(length);
    if (end > data.length) return at;
    checkPadding(data, start + length, end);
    const text = data.toString("latin1", start, start + length) as Bytes;
    const tag = this.#tags.pop();
    if (tag === undefined) this.#accept(text);
    else if (text !== tag) throw unexpected(`'${tag}'`, text);
    return end;
  }

  #checkLength(length: number): void {
    const state = this.#tags.length > 0 ? "tag" : this.#state;
    const limit = state === "name" || state === "target" ? NAR_LIMITS[state] : LONGEST_TAG;
    if (length <= limit) return;
    if (state === "magic") throw notAnArchive();
    throw badArchive(`string is too long: ${length} bytes, where the limit is ${limit}`);
  }

  #accept(text: Bytes): void {
    switch (this.#state) {
      case "magic":
        if (text !== NAR_MAGIC) throw notAnArchive();
        this.#expect("type", "(", "type");
        break;
      case "type":
        this.#startNode(text);
        break;
      case "flag":
        this.#executable = text === "executable";
        if (this.#executable) this.#expect("size", "", "contents");
        else if (text === "contents") this.#expect("size");
        else throw unexpected("'contents'", text);
        break;
      case "target":
        if (text === "" || text.includes("\0")) throw badArchive("NAR contains invalid symlink target");
        this.#visitor.symlink?.(this.#name(), text);
        this.#endNode(")");
        break;
      case "entry":
        if (text === "entry") this.#expect("name", "(", "name");
        else if (text === ")") this.#endDirectory();
        else throw unexpected("'entry' or ')'", text);
        break;
      default:
        this.#startEntry(text);
    }
  }

  #startNode(type: Bytes): void {
    if (type === "regular") this.#expect("flag");
    else if (type === "symlink") this.#expect("target", "target");
    else if (type === "directory") {
      this.#visitor.directory?.(this.#name());
      this.#names.push("");
      this.#expect("entry");
    } else throw badArchive(`unknown file type '${toText(type)}'`);
  }

  #startEntry(name: Bytes): void {
    if (/^\.{0,2}$|[/\0]/.test(name)) throw badArchive(`NAR contains invalid file name '${toText(name)}'`);
    // This also rules out a second entry of one name, which could be written through the first.
    if (name <= this.#name()) throw badArchive("NAR directory is not sorted");
    if (this.#names.length >= NAR_LIMITS.depth) {
      throw badArchive(`NAR directory nesting exceeds maximum depth of ${NAR_LIMITS.depth}`);
    }
    this.#names[this.#names.length - 1] = name;
    this.#expect("type", "node", "(", "type");
  }

  #endDirectory(): void {
    this.#names.pop();
    this.#visitor.endDirectory?.();
    this.#endNode();
  }

  #startFile(size: number, offset: number): void {
    if (!Number.isSafeInteger(size)) throw badArchive("a file's size is out of range");
    this.#visitor.file?.(this.#name(), this.#executable, size, offset);
    this.#contentsLeft = size;
    this.#paddingLeft = paddingOf(size);
    this.#state = "contents";
    if (size === 0) this.#endFile();
  }

  #readContents(data: Buffer, at: number): number {
    const contentsEnd = Math.min(data.length, at + this.#contentsLeft);
    const end = Math.min(data.length, contentsEnd + this.#paddingLeft);
    if (contentsEnd > at) this.#visitor.contents?.(data.subarray(at, contentsEnd));
    checkPadding(data, contentsEnd, end);
    this.#contentsLeft -= contentsEnd - at;
    this.#paddingLeft -= end - contentsEnd;
    if (this.#contentsLeft + this.#paddingLeft === 0) this.#endFile();
    return end;
  }

  #endFile(): void {
    this.#visitor.endFile?.();
    this.#endNode(")");
  }

  #endNode(...tags: string[]): void {
    if (this.#names.length === 0) this.#expect("end", ...tags);
    else this.#expect("entry", ...tags, ")");
  }

  #expect(state: State, ...tags: string[]): void {
    this.#state = state;
    this.#tags = tags.reverse();
  }

  #name(): Bytes {
    return (this.#names.at(-1) ?? "") as Bytes;
  }
}

/** Reads a stream that holds one archive and nothing else. */
export async function parseNar(nar: ByteStream | Iterable<Uint8Array>, visitor: NarVisitor): Promise<void> {
  const parser = new NarParser(visitor);
  for await (const piece of nar) parser.writeAll(piece);
  parser.end();
}

/** A connection or file in which more follows the archive. */
export interface PieceSource {
  /** Undefined at the end. */
  read(): Promise<Uint8Array | undefined>;
  unread(piece: Uint8Array): void;
}

/** Passes on the archive at the front of `source`, and leaves the rest there. */
export async function* takeNar(source: PieceSource): ByteStream {
  const parser = new NarParser();
  while (!parser.done) {
    const piece = await source.read();
    if (!piece) break;
    const used = parser.write(piece);
    if (used < piece.length) source.unread(piece.subarray(used));
    yield piece.subarray(0, used);
  }
  parser.end();
}

function checkPadding(data: Buffer, start: number, end: number): void {
  for (let at = start; at < end; at++) if (data[at] !== 0) throw badArchive("non-zero padding");
}

export function badArchive(problem: string): FirnError {
  return formatError(`bad archive: ${problem}`);
}

function notAnArchive(): FirnError {
  return badArchive("input doesn't look like a Nix archive");
}

function unexpected(expected: string, found: Bytes): FirnError {
  return badArchive(`expected tag ${expected}, got '${toText(found)}'`);
}
