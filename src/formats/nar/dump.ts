import { closeSync } from "node:fs";
import { type Bytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import {
  childPath,
  type DirectoryEntry,
  type FileStatus,
  type OpenFile,
  type SourceTree,
  TREE_ROOT,
} from "../../base/source-tree.ts";
import type { Hash, HashAlgorithm } from "../hash.ts";
import { Hasher } from "../hashing.ts";
import { Chunker } from "./chunker.ts";
import { NAR_LIMITS, NAR_MAGIC } from "./format.ts";

function tokens(...words: string[]): Buffer {
  return words.reduce((out, word) => out.string(word), new Chunker()).whole();
}

const MAGIC = tokens(NAR_MAGIC);
const REGULAR = tokens("(", "type", "regular", "contents");
const EXECUTABLE = tokens("(", "type", "regular", "executable", "", "contents");
const SYMLINK = tokens("(", "type", "symlink", "target");
const DIRECTORY = tokens("(", "type", "directory");
const ENTRY = tokens("entry", "(", "name");
const NODE = tokens("node");
const CLOSE = tokens(")");

export interface DumpOptions {
  /** The consumer is done with each chunk before it asks for the next, so its memory can be used again. */
  readonly transient?: boolean;
}

/** The tree as a Nix archive. */
export function* dumpNar(tree: SourceTree, { transient = false }: DumpOptions = {}): Iterable<Uint8Array> {
  const out = new Chunker(transient).raw(MAGIC);
  const open: { path: Bytes; entries: DirectoryEntry[]; next: number }[] = [];
  let path = TREE_ROOT;
  let type = statusOf(tree, path).type;
  for (;;) {
    if (type === "directory") {
      out.raw(DIRECTORY);
      open.push({ path, entries: tree.readDirectory(path), next: 0 });
    } else {
      if (type === "symlink") out.raw(SYMLINK).string(tree.readLink(path));
      else if (type !== "regular") throw unsupportedType(path);
      else yield* tree.open ? dumpOpenFile(tree.open(path), path, out) : dumpFile(tree, path, out);
      out.raw(CLOSE);
      if (open.length > 0) out.raw(CLOSE);
    }

    if (out.hasChunks) yield* out.take();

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
  yield* out.flush().take();
}

function* dumpFile(tree: SourceTree, path: Bytes, out: Chunker): Iterable<Uint8Array> {
  const { executable, size } = statusOf(tree, path);
  out.raw(executable ? EXECUTABLE : REGULAR).number(size);
  let left = size;
  for (const piece of tree.readChunks(path)) {
    left -= piece.length;
    if (left < 0) break;
    if (out.raw(piece).hasChunks) yield* out.take();
    if (left === 0) break;
  }
  if (left !== 0) throw changed(path);
  out.padding(size);
}

function* dumpOpenFile({ fd, type, executable, size }: OpenFile, path: Bytes, out: Chunker): Iterable<Uint8Array> {
  try {
    if (type !== "regular") throw changed(path);
    out.raw(executable ? EXECUTABLE : REGULAR).number(size);
    for (let left = size; left > 0; ) {
      const length = out.readFrom(fd, left);
      if (length === 0) throw changed(path);
      left -= length;
      if (out.hasChunks) yield* out.take();
    }
    out.padding(size);
  } finally {
    closeSync(fd);
  }
}

function changed(path: Bytes): FirnError {
  return new FirnError(`file '${toText(path) || "/"}' changed while it was being read`);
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
  return out.padding(contents.length).raw(CLOSE).whole();
}

/** The hash and size of the tree's archive. */
export function hashTree(tree: SourceTree, algorithm: HashAlgorithm = "sha256"): { hash: Hash; size: number } {
  const hasher = new Hasher(algorithm);
  for (const chunk of dumpNar(tree, { transient: true })) hasher.update(chunk);
  return { hash: hasher.finish(), size: hasher.size };
}
