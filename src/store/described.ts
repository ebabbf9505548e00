// For stores that take only archives with their descriptions: works both out from new content.

import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { bufferOf } from "../base/bytes.ts";
import type { Context } from "../base/context.ts";
import { temporaryFolder } from "../base/locked-folder.ts";
import { paced } from "../base/pace.ts";
import { DiskTree } from "../base/source-tree.ts";
import { contentAddressedPath } from "../formats/content-address.ts";
import { hashContent, isArchived } from "../formats/content-hash.ts";
import { hashData } from "../formats/hashing.ts";
import { dumpNar, hashTree, narOfFile } from "../formats/nar/dump.ts";
import { restoreNar } from "../formats/nar/restore.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { AddOptions, NewContent, Store, TextFile } from "./store.ts";

export function describeText({ path, text, references }: TextFile): { info: PathInfo; nar: Buffer } {
  const contents = bufferOf(text);
  const nar = narOfFile(contents);
  const ca = { method: "text", hash: hashData("sha256", contents) } as const;
  const info = { path, narHash: hashData("sha256", nar), narSize: nar.length, references: references.toSorted(), ca };
  return { info: { ...info, ultimate: false, signatures: [] }, nar };
}

/** `Store.addContent` by way of `addNar`. The content waits in a temporary folder while it is hashed. */
export async function addContentAsNar(
  context: Context,
  store: Store,
  content: NewContent,
  options?: AddOptions,
): Promise<PathInfo> {
  const { name, method, data, references = [] } = content;
  return temporaryFolder(context).use(async (folder) => {
    const file = join(folder, "object");
    await (isArchived(method) ? restoreNar(data, file) : writeFile(file, data));
    const tree = new DiskTree(file);
    const nar = hashTree(tree);
    const ca = {
      method,
      hash: method === "nar" && content.algorithm === "sha256" ? nar.hash : hashContent(tree, content),
    };
    const info = {
      path: contentAddressedPath(store.storeDir, name, ca, references),
      narHash: nar.hash,
      narSize: nar.size,
      references: references.toSorted(),
      ultimate: false,
      signatures: [],
      ca,
    };
    await store.addNar(info, paced(dumpNar(tree), context.signal), options);
    return info;
  });
}
