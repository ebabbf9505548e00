import { type Bytes, bufferOf } from "../base/bytes.ts";
import { paced, pacer } from "../base/pace.ts";
import { type SourceTree, stampOf, walkTree } from "../base/source-tree.ts";
import type { Hash } from "../formats/hash.ts";
import { Hasher, hashStream } from "../formats/hashing.ts";
import { dumpNar } from "../formats/nar/dump.ts";
import type { FetchHost } from "./scheme.ts";
import { openTree, type TreeSpec } from "./tree.ts";

const BATCH_SIZE = 1 << 15;

export function hashArchive(tree: SourceTree, signal: AbortSignal): Promise<{ hash: Hash; size: number }> {
  return hashStream("sha256", paced(dumpNar(tree, { transient: true }), signal));
}

/** The NAR hash of a tree that the user edits. Its files are read only if the status of one has changed. */
export async function hashEditableTree({ facts, context }: FetchHost, spec: TreeSpec): Promise<Hash> {
  const tree = openTree(spec);
  const key = ["tree-hash", spec.folder, spec.git] as const;
  const stamp = await stampOfTree(tree, context.signal);
  const known = facts.get<{ stamp: string; hash: Hash }>(key)?.value;
  if (known && known.stamp === stamp) return known.hash;
  const hashing = { kind: "wait", what: `hashing '${spec.label}/'`, level: "chatty" } as const;
  const { hash } = await context.events.during(hashing, () => hashArchive(tree, context.signal));
  if (stamp) facts.set(key, { stamp, hash });
  return hash;
}

/** Undefined if a file changed too recently for its status to be trusted. */
async function stampOfTree(tree: SourceTree, signal: AbortSignal): Promise<string | undefined> {
  const hasher = new Hasher("sha256");
  const pause = pacer(signal);
  let batch = "";
  for (const [path, status] of walkTree(tree)) {
    // A folder's own status changes with every untracked file, and its entries speak for it.
    const stamp = status.type === "directory" ? "" : stampOf(status);
    if (stamp === undefined) return undefined;
    batch += `${path}\0${stamp}\0`;
    if (batch.length < BATCH_SIZE) continue;
    hasher.update(bufferOf(batch as Bytes));
    batch = "";
    await pause();
  }
  return hasher.update(bufferOf(batch as Bytes)).finish();
}
