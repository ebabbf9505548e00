import { FirnError } from "../base/errors.ts";
import { type SourceTree, TREE_ROOT } from "../base/source-tree.ts";
import type { ContentMethod, ContentScheme } from "./content-address.ts";
import { gitHash } from "./git-hash.ts";
import type { Hash } from "./hash.ts";
import { Hasher } from "./hashing.ts";
import { type DumpOptions, dumpNar, statusOf } from "./nar/dump.ts";
import { HashPartRewriter } from "./references.ts";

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

/**
 * The hash in the tree's content address. A store object cannot hold a hash of itself, so where it names
 * its own path, pass that path's hash part as `self`: it counts as zeros.
 */
export function hashContent(tree: SourceTree, { method, algorithm }: ContentScheme, self?: string): Hash {
  if (method === "git") return gitHash(tree, algorithm);
  const hasher = new Hasher(algorithm);
  const rewriter = self === undefined ? undefined : new HashPartRewriter(new Map([[self, "\0".repeat(self.length)]]));
  for (const piece of serialiseTree(tree, method)) hasher.update(rewriter?.update(piece) ?? piece);
  if (rewriter) hasher.update(rewriter.finish());
  return hasher.finish();
}
