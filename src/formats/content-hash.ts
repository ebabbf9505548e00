import { FirnError } from "../base/errors.ts";
import { type SourceTree, TREE_ROOT } from "../base/source-tree.ts";
import type { ContentMethod } from "./content-address.ts";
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
