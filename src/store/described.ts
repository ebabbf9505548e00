// Works out the description and the archive of new content.

import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { bufferOf } from "../base/bytes.ts";
import type { Context } from "../base/context.ts";
import { temporaryFolder } from "../base/locked-folder.ts";
import { paced } from "../base/pace.ts";
import { DiskTree, type SourceTree } from "../base/source-tree.ts";
import { type ByteStream, streamOf } from "../base/streams.ts";
import { type ContentAddress, contentAddressedPath } from "../formats/content-address.ts";
import { isArchived } from "../formats/content-hash.ts";
import type { Hash } from "../formats/hash.ts";
import { hashData, hashStream } from "../formats/hashing.ts";
import { dumpNar, narOfFile } from "../formats/nar/dump.ts";
import { restoreNar } from "../formats/nar/restore.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import { addressHashOf } from "./contents.ts";
import type { AddOptions, NewContent, SmallObject, Store } from "./store.ts";

interface Measure {
  readonly hash: Hash;
  readonly size: number;
}

/** New content, once it has been hashed. */
export function describeContent(
  storeDir: string,
  { name, references = [] }: Pick<NewContent, "name" | "references">,
  ca: ContentAddress,
  nar: Measure,
): PathInfo {
  return describe(contentAddressedPath(storeDir, name, ca, references), references, ca, nar);
}

/** New content that has been written to disk. `sent` is the measure of its data, if that was taken on the way. */
export async function describeTree(
  { signal }: Context,
  storeDir: string,
  content: NewContent,
  tree: SourceTree,
  sent?: Measure,
): Promise<PathInfo> {
  const { method, algorithm } = content;
  const isNarHash = method === "nar" && algorithm === "sha256";
  const nar = (isNarHash && sent) || (await hashStream("sha256", paced(dumpNar(tree, { transient: true }), signal)));
  const known = isNarHash ? nar : method === "git" ? undefined : sent;
  const hash = known?.hash ?? (await addressHashOf(tree, content, signal));
  return describeContent(storeDir, content, { method, hash }, nar);
}

export function describeSmall({ path, text, references, method = "text" }: SmallObject): {
  info: PathInfo;
  nar: Buffer;
} {
  const data = bufferOf(text);
  const ca = { method, hash: hashData("sha256", data) };
  const nar = method === "nar" ? data : narOfFile(data);
  const hash = method === "nar" ? ca.hash : hashData("sha256", nar);
  return { info: describe(path, references, ca, { hash, size: nar.length }), nar };
}

/** `Store.addTexts` for a store that takes only archives. It asks once which files are missing. */
export async function addTextsAsNars(store: Store, files: readonly SmallObject[], options?: AddOptions): Promise<void> {
  const paths = files.map(({ path }) => path);
  await store.protect(paths);
  const valid = options?.repair ? new Set() : await store.queryValidPaths(paths);
  const missing = files.filter(({ path }) => !valid.has(path)).map(describeSmall);
  const nars = new Map(missing.map(({ info, nar }) => [info, nar]));
  const narOf = (info: PathInfo): ByteStream => streamOf(nars.get(info)!);
  if (!store.connection) for (const info of nars.keys()) await store.addNar(info, narOf(info), options);
  else if (nars.size > 0) await store.connection.addMany([...nars.keys()], narOf, options);
}

/** `Store.addContent` for a store that takes only archives. The content waits in a temporary folder to be hashed. */
export async function addContentAsNar(
  context: Context,
  store: Store,
  content: NewContent,
  options?: AddOptions,
): Promise<PathInfo> {
  return temporaryFolder(context).use(async (folder) => {
    const file = join(folder, "object");
    await (isArchived(content.method) ? restoreNar(content.data, file) : writeFile(file, content.data));
    const tree = new DiskTree(file);
    const info = await describeTree(context, store.storeDir, content, tree);
    await store.addNar(info, paced(dumpNar(tree), context.signal), options);
    return info;
  });
}

function describe(path: StorePath, references: readonly StorePath[], ca: ContentAddress, nar: Measure): PathInfo {
  const { hash: narHash, size: narSize } = nar;
  return { path, narHash, narSize, references: references.toSorted(), ca, ultimate: false, signatures: [] };
}
