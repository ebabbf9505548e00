import { open, unlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Context } from "../base/context.ts";
import { uniqueSuffix } from "../base/locked-folder.ts";
import { type ByteStream, tap } from "../base/streams.ts";
import { contentAddressedPath } from "../formats/content-address.ts";
import { hashStream } from "../formats/hashing.ts";
import type { PathInfo } from "../formats/path-info.ts";
import { blanking, byHashPart, rewriteHashParts } from "../formats/references.ts";
import { nameOf, type StorePath } from "../formats/store-path.ts";
import { checkedNar } from "../store/checked-nar.ts";
import { closureOf } from "../store/closure.ts";
import type { Store } from "../store/store.ts";

const CHUNK_SIZE = 1 << 18;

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
    const path = await withCopyOf(context, rewriteHashParts(nar, byHashPart(others)), (read) =>
      add(to, info, [...others.values()], read),
    );
    context.events.say("info", `rewriting '${info.path}' to '${path}'`);
    renamed.set(info.path, path);
  }
  return renamed;
}

/** `read` gives the archive in which only the path's mentions of itself are still the old ones. */
async function add(to: Store, old: PathInfo, others: readonly StorePath[], read: () => ByteStream): Promise<StorePath> {
  const refersToSelf = old.references.includes(old.path);
  const ca = {
    method: "nar",
    hash: (await hashStream("sha256", rewriteHashParts(read(), blanking(old.path)))).hash,
  } as const;
  const path = contentAddressedPath(to.storeDir, nameOf(old.path), ca, others, refersToSelf);
  const final = (): ByteStream => rewriteHashParts(read(), byHashPart(new Map([[old.path, path]])));
  const { hash: narHash, size: narSize } = await hashStream("sha256", final());
  const references = [...new Set([...others, ...(refersToSelf ? [path] : [])])].sort();
  await to.addNar({ path, narHash, narSize, references, ca, ultimate: false, signatures: [] }, final());
  return path;
}

/** Lets `work` read a stream of any size several times, from a file that has no name and so cannot be left behind. */
async function withCopyOf<T>(
  { directories }: Context,
  data: ByteStream,
  work: (read: () => ByteStream) => Promise<T>,
): Promise<T> {
  const name = join(directories.temporary, `firn-${uniqueSuffix()}`);
  const file = await open(name, "wx+", 0o600);
  try {
    await unlink(name);
    await writeFile(file, data);
    return await work(async function* (): ByteStream {
      for (let position = 0; ; ) {
        const { buffer, bytesRead } = await file.read({ buffer: Buffer.allocUnsafe(CHUNK_SIZE), position });
        if (bytesRead === 0) return;
        position += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    });
  } finally {
    await file.close();
  }
}
