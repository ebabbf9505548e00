import type { Bytes } from "../base/bytes.ts";
import { paced } from "../base/pace.ts";
import { childPath, type FileStatus, type SourceTree, stampOf, TREE_ROOT } from "../base/source-tree.ts";
import type { Hash } from "../formats/hash.ts";
import { Hasher, hashStream } from "../formats/hashing.ts";
import { dumpNar } from "../formats/nar/dump.ts";
import type { FetchHost } from "./scheme.ts";
import { openTree, type TreeSpec } from "./tree.ts";

export function hashArchive(tree: SourceTree, signal: AbortSignal): Promise<{ hash: Hash; size: number }> {
  return hashStream("sha256", paced(dumpNar(tree, { transient: true }), signal));
}

/** The NAR hash of a tree that the user edits. Its files are read only if the status of one has changed. */
export async function hashEditableTree({ facts, context }: FetchHost, spec: TreeSpec): Promise<Hash> {
  const tree = openTree(spec);
  const key = ["tree-hash", spec.folder, spec.git] as const;
  const stamp = stampOfTree(tree);
  const known = facts.get<{ stamp: string; hash: Hash }>(key)?.value;
  if (known && known.stamp === stamp) return known.hash;
  const hashing = { kind: "wait", what: `hashing '${spec.label}/'`, level: "chatty" } as const;
  const { hash } = await context.events.during(hashing, () => hashArchive(tree, context.signal));
  if (stamp) facts.set(key, { stamp, hash });
  return hash;
}

/** Every file, link and folder, each before what is in it. */
export function* walkTree(tree: SourceTree, path: Bytes = TREE_ROOT): Iterable<[Bytes, FileStatus]> {
  const status = tree.stat(path);
  if (!status) return;
  yield [path, status];
  if (status.type !== "directory") return;
  for (const { name } of tree.readDirectory(path)) yield* walkTree(tree, childPath(path, name));
}

/** Undefined if a file changed too recently for its status to be trusted. */
function stampOfTree(tree: SourceTree): string | undefined {
  const hasher = new Hasher("sha256");
  for (const [path, status] of walkTree(tree)) {
    // A folder's own status changes with every untracked file, and its entries speak for it.
    const stamp = status.type === "directory" ? "" : stampOf(status);
    if (stamp === undefined) return undefined;
    hasher.update(Buffer.from(`${path}\0${stamp}\0`, "latin1"));
  }
  return hasher.finish();
}
