import type { Context } from "../base/context.ts";
import { paced } from "../base/pace.ts";
import { DiskTree, type SourceTree } from "../base/source-tree.ts";
import { type ContentMethod, contentAddressedPath } from "../formats/content-address.ts";
import { serialiseTree } from "../formats/content-hash.ts";
import type { Hash, HashAlgorithm } from "../formats/hash.ts";
import { withoutCaseHack } from "../formats/nar/case-hack.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import { addressHashOf } from "./contents.ts";
import type { AddOptions, Store } from "./store.ts";

export interface NewTree extends AddOptions {
  readonly name: string;
  readonly tree: SourceTree;
  /** By default `nar` and `sha256`. */
  readonly method?: ContentMethod | undefined;
  readonly algorithm?: HashAlgorithm | undefined;
  readonly references?: readonly StorePath[] | undefined;
  /** The tree's hash under that method, if the caller knows it. It spares one reading of the tree. */
  readonly hash?: Hash | undefined;
}

/** Copies a tree to the store unless it is there. A tree that changes meanwhile gets the path of what was read. */
export async function addTree(context: Context, store: Store, added: NewTree): Promise<PathInfo> {
  const { name, tree, method = "nar", algorithm = "sha256", references = [], repair = false } = added;
  const path = await pathOfTree(context, store.storeDir, added);
  await store.protect([path]);
  const existing = repair ? undefined : await store.queryPathInfo(path);
  if (existing) return existing;
  const data = paced(serialiseTree(tree, method), context.signal);
  return store.addContent({ name, method, algorithm, references, data }, { repair });
}

/** The path that `addTree` would give. */
export async function pathOfTree(context: Context, storeDir: string, added: NewTree): Promise<StorePath> {
  const { name, tree, method = "nar", algorithm = "sha256", references } = added;
  const hash = added.hash ?? (await addressHashOf(tree, { method, algorithm }, context.signal));
  return contentAddressedPath(storeDir, name, { method, hash }, references);
}

/** The file, link or directory at a path on disk, under the names that it has in an archive. */
export function treeAt({ settings }: Context, path: string): SourceTree {
  return settings.get("use-case-hack") ? withoutCaseHack(new DiskTree(path)) : new DiskTree(path);
}
