import type { Context } from "../base/context.ts";
import { Spool } from "../base/spool.ts";
import { type ByteStream, tap } from "../base/streams.ts";
import { contentAddressedPath } from "../formats/content-address.ts";
import { hashStream } from "../formats/hashing.ts";
import type { PathInfo } from "../formats/path-info.ts";
import { blanking, byHashPart, rewriteHashParts } from "../formats/references.ts";
import { nameOf, type StorePath } from "../formats/store-path.ts";
import { checkedNar } from "../store/checked-nar.ts";
import { closureOf } from "../store/closure.ts";
import type { Store } from "../store/store.ts";

/**
 * Adds to `to` a copy of the paths' closure in which each path is named by its content, and so needs no signature.
 * Returns the new path of each old one.
 */
export async function makeContentAddressed(
  context: Context,
  from: Store,
  to: Store,
  paths: Iterable<StorePath>,
): Promise<Map<StorePath, StorePath>> {
  const renamed = new Map<StorePath, StorePath>();
  for (const info of (await closureOf(from, paths)).values()) {
    const others = new Map(
      info.references.filter((path) => path !== info.path).map((path) => [path, renamed.get(path)!]),
    );
    const nar = tap(checkedNar(info, from.readNar(info.path)), () => context.signal.throwIfAborted());
    const spool = new Spool(context.directories.temporary);
    const path = await spool
      .fill(rewriteHashParts(nar, byHashPart(others)))
      .then(() => add(to, info, [...others.values()], spool))
      .finally(() => spool.close());
    context.events.say("info", `rewriting '${info.path}' to '${path}'`);
    renamed.set(info.path, path);
  }
  return renamed;
}

/** `spool` holds the archive in which only the path's mentions of itself are still the old ones. */
async function add(to: Store, old: PathInfo, others: readonly StorePath[], spool: Spool): Promise<StorePath> {
  const refersToSelf = old.references.includes(old.path);
  const ca = {
    method: "nar",
    hash: (await hashStream("sha256", rewriteHashParts(spool.open(), blanking(old.path)))).hash,
  } as const;
  const path = contentAddressedPath(to.storeDir, nameOf(old.path), ca, others, refersToSelf);
  const final = (): ByteStream => rewriteHashParts(spool.open(), byHashPart(new Map([[old.path, path]])));
  const { hash: narHash, size: narSize } = await hashStream("sha256", final());
  const references = [...new Set([...others, ...(refersToSelf ? [path] : [])])].sort();
  await to.addNar({ path, narHash, narSize, references, ca, ultimate: false, signatures: [] }, final());
  return path;
}
