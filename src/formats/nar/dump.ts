import { type Bytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { childPath, type DirectoryEntry, type FileStatus, type SourceTree, TREE_ROOT } from "../../base/source-tree.ts";
import type { Hash, HashAlgorithm } from "../hash.ts";
import { Hasher } from "../hashing.ts";
import { NAR_LIMITS, NAR_MAGIC, paddingOf } from "./format.ts";

const CHUNK_SIZE = 1 << 18;
/** A piece this large is passed on as it is, not copied into a chunk. */
const LARGE_PIECE = 1 << 15;

/** Gathers the many small parts of a NAR into a few large chunks. */
class Chunker {
  /** The finished chunks, for the caller to take. */
  readonly ready: Uint8Array[] = [];
  #buffer = Buffer.allocUnsafe(512);
  #start = 0;
  #end = 0;

  raw(data: Uint8Array): this {
    if (data.length >= LARGE_PIECE) {
      this.flush().ready.push(data);
    } else {
      this.#reserve(data.length);
      this.#buffer.set(data, this.#end);
      this.#end += data.length;
    }
    return this;
  }

  number(value: number): this {
    this.#reserve(8);
    this.#buffer.writeUInt32LE(value % 2 ** 32, this.#end);
    this.#end = this.#buffer.writeUInt32LE(Math.floor(value / 2 ** 32), this.#end + 4);
    return this;
  }

  string(value: string): this {
    this.number(value.length).#reserve(value.length);
    this.#end += this.#buffer.write(value, this.#end, "latin1");
    return this.padding(value.length);
  }

  padding(length: number): this {
    this.#reserve(8);
    for (let left = paddingOf(length); left > 0; left--) this.#buffer[this.#end++] = 0;
    return this;
  }

  flush(): this {
    if (this.#end > this.#start) this.ready.push(this.#buffer.subarray(this.#start, this.#end));
    this.#start = this.#end;
    return this;
  }

  #reserve(size: number): void {
    if (this.#end + size <= this.#buffer.length) return;
    this.flush();
    this.#buffer = Buffer.allocUnsafe(Math.max(size, Math.min(this.#buffer.length * 4, CHUNK_SIZE)));
    this.#start = this.#end = 0;
  }
}

function tokens(...words: string[]): Buffer {
  return Buffer.concat(words.reduce((out, word) => out.string(word), new Chunker()).flush().ready);
}

const MAGIC = tokens(NAR_MAGIC);
const REGULAR = tokens("(", "type", "regular", "contents");
const EXECUTABLE = tokens("(", "type", "regular", "executable", "", "contents");
const SYMLINK = tokens("(", "type", "symlink", "target");
const DIRECTORY = tokens("(", "type", "directory");
const ENTRY = tokens("entry", "(", "name");
const NODE = tokens("node");
const CLOSE = tokens(")");

/** The tree as a Nix archive. */
export function* dumpNar(tree: SourceTree): Iterable<Uint8Array> {
  const out = new Chunker().raw(MAGIC);
  const open: { path: Bytes; entries: DirectoryEntry[]; next: number }[] = [];
  let path = TREE_ROOT;
  let type = statusOf(tree, path).type;
  for (;;) {
    if (type === "directory") {
      out.raw(DIRECTORY);
      open.push({ path, entries: tree.readDirectory(path), next: 0 });
    } else {
      if (type === "symlink") out.raw(SYMLINK).string(tree.readLink(path));
      else yield* dumpFile(tree, path, out);
      out.raw(CLOSE);
      if (open.length > 0) out.raw(CLOSE);
    }

    let parent = open.at(-1);
    while (parent && parent.next === parent.entries.length) {
      open.pop();
      parent = open.at(-1);
      out.raw(CLOSE);
      if (parent) out.raw(CLOSE);
    }
    if (!parent) break;
    const entry = parent.entries[parent.next++]!;
    path = childPath(parent.path, entry.name);
    type = entry.type;
    if (open.length >= NAR_LIMITS.depth) {
      throw new FirnError(`path '${toText(path)}' exceeds maximum NAR directory depth of ${NAR_LIMITS.depth}`);
    }
    out.raw(ENTRY).string(entry.name).raw(NODE);
  }
  yield* out.flush().ready;
}

function* dumpFile(tree: SourceTree, path: Bytes, out: Chunker): Iterable<Uint8Array> {
  const { type, executable, size } = statusOf(tree, path);
  if (type !== "regular") throw unsupportedType(path);
  out.raw(executable ? EXECUTABLE : REGULAR).number(size);
  let left = size;
  for (const piece of tree.readChunks(path)) {
    left -= piece.length;
    if (left < 0) break;
    if (out.raw(piece).ready.length > 0) yield* out.ready.splice(0);
    if (left === 0) break;
  }
  if (left !== 0) throw new FirnError(`file '${toText(path) || "/"}' changed while it was being read`);
  out.padding(size);
}

export function statusOf(tree: SourceTree, path: Bytes): FileStatus {
  const status = tree.stat(path);
  if (!status) throw new FirnError(`path '${toText(path) || "/"}' does not exist`, { kind: "not-found" });
  return status;
}

export function unsupportedType(path: Bytes): FirnError {
  return new FirnError(`file '${toText(path) || "/"}' has an unsupported type`);
}

/** The archive of one file that is not executable. */
export function narOfFile(contents: Uint8Array): Buffer {
  const out = new Chunker().raw(MAGIC).raw(REGULAR).number(contents.length).raw(contents);
  return Buffer.concat(out.padding(contents.length).raw(CLOSE).flush().ready);
}

/** The hash and size of the tree's archive. */
export function hashTree(tree: SourceTree, algorithm: HashAlgorithm = "sha256"): { hash: Hash; size: number } {
  const hasher = new Hasher(algorithm);
  for (const chunk of dumpNar(tree)) hasher.update(chunk);
  return { hash: hasher.finish(), size: hasher.size };
}
