import { FirnError } from "../base/errors.ts";
import { type SourceTree, TREE_ROOT } from "../base/source-tree.ts";
import type { ContentMethod, ContentScheme } from "./content-address.ts";
import { gitHash } from "./git-hash.ts";
import type { Hash } from "./hash.ts";
import { Hasher } from "./hashing.ts";
import { dumpNar, statusOf } from "./nar/dump.ts";

/** Whether content under this method travels as a NAR, rather than as one file's bytes. */
export function isArchived(method: ContentMethod): boolean {
  return method === "nar" || method === "git";
}

/** The tree in the form that `Store.addContent` takes for `method`. */
export function serialiseTree(tree: SourceTree, method: ContentMethod): Iterable<Uint8Array> {
  if (isArchived(method)) return dumpNar(tree);
  if (statusOf(tree, TREE_ROOT).type === "regular") return tree.readChunks(TREE_ROOT);
  throw new FirnError(`only a regular file can be hashed by the method '${method}'`);
}

/**
 * The hash in the tree's content address. A store object cannot hold a hash of itself, so where it names
 * its own path, pass that path's hash part as `self`: it counts as zeros.
 */
export function hashContent(tree: SourceTree, { method, algorithm }: ContentScheme, self?: string): Hash {
  if (method === "git") return gitHash(tree, algorithm);
  const hasher = new Hasher(algorithm);
  const pieces = serialiseTree(tree, method);
  for (const piece of self ? blankOut(pieces, Buffer.from(self)) : pieces) hasher.update(piece);
  return hasher.finish();
}

function* blankOut(pieces: Iterable<Uint8Array>, word: Buffer): Iterable<Uint8Array> {
  let tail: Uint8Array = Buffer.alloc(0);
  for (const piece of pieces) {
    const data = Buffer.concat([tail, piece]);
    for (let at = data.indexOf(word); at >= 0; at = data.indexOf(word, at)) data.fill(0, at, at + word.length);
    const settled = Math.max(0, data.length - word.length + 1);
    yield data.subarray(0, settled);
    tail = data.subarray(settled);
  }
  yield tail;
}
