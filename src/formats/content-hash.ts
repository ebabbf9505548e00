import { FirnError } from "../base/errors.ts";
import { type SourceTree, TREE_ROOT } from "../base/source-tree.ts";
import type { ContentMethod, ContentScheme } from "./content-address.ts";
import { gitHash } from "./git-hash.ts";
import type { Hash } from "./hash.ts";
import { Hasher } from "./hashing.ts";
import { type DumpOptions, dumpNar, statusOf } from "./nar/dump.ts";

/** Whether content under this method travels as a NAR, rather than as one file's bytes. */
export function isArchived(method: ContentMethod): boolean {
  return method === "nar" || method === "git";
}

/** The tree in the form that `Store.addContent` takes for `method`. */
export function serialiseTree(tree: SourceTree, method: ContentMethod, options?: DumpOptions): Iterable<Uint8Array> {
  if (isArchived(method)) return dumpNar(tree, options);
  if (statusOf(tree, TREE_ROOT).type === "regular") return tree.readChunks(TREE_ROOT);
  throw new FirnError(`only a regular file can be hashed by the method '${method}'`);
}

/** The hash in the content address of a tree that does not name its own path. */
export function hashContent(tree: SourceTree, { method, algorithm }: ContentScheme): Hash {
  if (method === "git") return gitHash(tree, algorithm);
  const hasher = new Hasher(algorithm);
  for (const piece of serialiseTree(tree, method, { transient: true })) hasher.update(piece);
  return hasher.finish();
}
