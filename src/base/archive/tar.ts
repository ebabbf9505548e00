import { type Bytes, bytesOf, toText } from "../bytes.ts";
import { formatError } from "../errors.ts";
import { pacer } from "../pace.ts";
import { type ByteStream, collect } from "../streams.ts";
import type { FolderWriter } from "./folder-writer.ts";
import { BLOCK_SIZE, type Header, parseExtendedHeader, parseHeader } from "./tar-header.ts";

const MAX_EXTENSION_SIZE = 8 << 20;
const UNSUPPORTED_TYPES: Partial<Record<string, string>> = {
  3: "character device",
  4: "block device",
  6: "fifo",
  M: "part of another volume",
  S: "sparse",
};
/** For each type of header that describes the next entry rather than one of its own, what its data says. */
const EXTENSIONS: Partial<Record<string, (data: Bytes) => Partial<Header>>> = {
  L: (data) => ({ name: data.split("\0", 1)[0] as Bytes }),
  K: (data) => ({ target: data.split("\0", 1)[0] as Bytes }),
  x: parseExtendedHeader,
  X: parseExtendedHeader,
  g: () => ({}),
  V: () => ({}),
};

/**
 * Returns the latest time of any entry. The packages on npm read on past the end marker and lose the bytes of a name
 * that is not UTF-8, and either would give another store path than Nix's.
 */
export async function unpackTar(data: ByteStream, writer: FolderWriter, signal: AbortSignal): Promise<number> {
  const reader = new BlockReader(data);
  const pause = pacer(signal);
  let latest = 0;
  let extension: Partial<Header> = {};
  for (let own = await reader.header(); own; own = await reader.header()) {
    const extend = EXTENSIONS[own.type];
    if (extend) {
      if (own.size > MAX_EXTENSION_SIZE) throw new Error(`a header is over the limit of ${MAX_EXTENSION_SIZE} bytes`);
      extension = { ...extension, ...extend(bytesOf(await collect(reader.contents(own.size)))) };
    } else {
      const header = { ...own, ...extension };
      extension = {};
      latest = Math.max(latest, header.mtime);
      await writeEntry(writer, header, reader);
    }
    await pause();
  }
  // A compressed stream is checked only at its end.
  while (await reader.take(Number.POSITIVE_INFINITY)) await pause();
  return latest;
}

async function writeEntry(writer: FolderWriter, header: Header, reader: BlockReader): Promise<void> {
  const { type, name, target, executable, size } = header;
  const unsupported = UNSUPPORTED_TYPES[type];
  if (unsupported) throw formatError(`file '${toText(name)}' in tarball has unsupported file type (${unsupported})`);
  if (type === "1") return writer.hardLink(name, target);
  if (type === "2") return writer.symlink(name, target);
  if (type === "5") return writer.directory(name);
  // Old archives mark a directory by nothing but a slash, and incremental ones follow it with a listing.
  if (type !== "D" && !name.endsWith("/")) return writer.file(name, executable, reader.contents(size));
  for await (const _ of reader.contents(size));
  writer.directory(name);
}

class BlockReader {
  readonly #source: AsyncIterator<Uint8Array>;
  #rest: Uint8Array = new Uint8Array();

  constructor(data: ByteStream) {
    this.#source = data[Symbol.asyncIterator]();
  }

  /** Undefined at the end of the archive, whether that is marked or not. */
  async header(): Promise<Header | undefined> {
    const start = await this.take(BLOCK_SIZE);
    if (!start) return undefined;
    const parts = [start];
    if (start.length < BLOCK_SIZE) parts.push(await collect(this.#exactly(BLOCK_SIZE - start.length)));
    return parseHeader(Buffer.concat(parts));
  }

  /** An entry's data, which is padded to whole blocks. */
  async *contents(size: number): ByteStream {
    yield* this.#exactly(size);
    for await (const _ of this.#exactly((BLOCK_SIZE - (size % BLOCK_SIZE)) % BLOCK_SIZE));
  }

  /** Between one and `most` bytes, or undefined at the end of the input. */
  async take(most: number): Promise<Uint8Array | undefined> {
    while (this.#rest.length === 0) {
      const { done, value } = await this.#source.next();
      if (done) return undefined;
      this.#rest = value;
    }
    const piece = this.#rest.subarray(0, most);
    this.#rest = this.#rest.subarray(piece.length);
    return piece;
  }

  async *#exactly(size: number): ByteStream {
    for (let left = size; left > 0; ) {
      const piece = await this.take(left);
      if (!piece) throw new Error("it ends too early");
      left -= piece.length;
      yield piece;
    }
  }
}
