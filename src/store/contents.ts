import { paced } from "../base/pace.ts";
import type { SourceTree } from "../base/source-tree.ts";
import type { ContentScheme } from "../formats/content-address.ts";
import { serialiseTree } from "../formats/content-hash.ts";
import { gitHash } from "../formats/git-hash.ts";
import { algorithmOf, type Hash, printPrefixedHash } from "../formats/hash.ts";
import { hashStream } from "../formats/hashing.ts";
import type { PathInfo } from "../formats/path-info.ts";
import { blanking, rewriteHashParts } from "../formats/references.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "./store.ts";

/** The hash and size of the archive that the store holds now, whatever it recorded. */
export function hashStoredPath(store: Store, { path, narHash }: PathInfo): Promise<{ hash: Hash; size: number }> {
  return hashStream(algorithmOf(narHash), store.readNar(path));
}

/**
 * The hash in a tree's content address, with the thread left free for other work. A store object cannot hold a hash
 * of itself, so where it names its own path, pass that as `self`: its hash part counts as zeros.
 */
export async function addressHashOf(
  tree: SourceTree,
  scheme: ContentScheme,
  signal: AbortSignal,
  self?: StorePath,
): Promise<Hash> {
  if (scheme.method === "git") return gitHash(tree, scheme.algorithm);
  const data = paced(serialiseTree(tree, scheme.method, { transient: true }), signal);
  return (await hashStream(scheme.algorithm, self ? rewriteHashParts(data, blanking(self)) : data)).hash;
}

export function modifiedMessage({ path, narHash }: PathInfo, actual: Hash): string {
  const [expected, got] = [narHash, actual].map((hash) => printPrefixedHash(hash, "nix32"));
  return `path '${path}' was modified! expected hash '${expected}', got '${got}'`;
}
