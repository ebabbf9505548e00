import { type Bytes, bytesOf } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { childPath, type DirectoryEntry, type SourceTree, subtree } from "../../base/source-tree.ts";
import { serialiseTree } from "../../formats/content-hash.ts";
import type { Hash } from "../../formats/hash.ts";
import { Hasher } from "../../formats/hashing.ts";
import type { PathToCopy } from "../../language/host.ts";
import type { FileCopy } from "../protocol.ts";
import type { Access } from "./access.ts";
import type { Files } from "./files.ts";
import type { Mounts } from "./mounts.ts";

/** Up to this size, sending the data costs less than having the main thread read it again. */
const INLINE_SIZE = 1 << 18;

/** Hashes what evaluation copies to the store, and says how the main thread gets the data. */
export function hashForCopy(
  { files, mounts, access }: { files: Files; mounts: Mounts; access: Access },
  { path, followLink, method, filter }: PathToCopy,
): { hash: Hash; data: FileCopy["data"] } {
  const place = files.open(path, followLink ? "follow" : "keep");
  const spec = place.mount?.fetched.tree;
  if (spec && place.path === "" && method === "nar" && !filter) {
    return { hash: mounts.hashOf(spec), data: { tree: spec, path: place.path } };
  }
  if (method === "flat" && place.type !== "regular") {
    throw new FirnError(`file '${files.displayPath(path).file}' is not a regular file`);
  }

  const whole = subtree(place.tree, place.path);
  const kept: Bytes[] = [];
  const keeps = (folder: Bytes, { name, type }: DirectoryEntry): boolean => {
    const below = childPath(folder, name);
    const keep = access.permits((place.resolved + below) as Bytes) && (filter?.((path + below) as Bytes, type) ?? true);
    if (keep) kept.push(below);
    return keep;
  };
  const tree: SourceTree = {
    ...whole,
    readDirectory: (folder) => whole.readDirectory(folder).filter((entry) => keeps(folder, entry)),
  };

  const hasher = new Hasher("sha256");
  const chunks: Uint8Array[] = [];
  for (const chunk of serialiseTree(tree, method)) {
    if (hasher.update(chunk).size <= INLINE_SIZE) chunks.push(chunk);
  }
  const data = hasher.size <= INLINE_SIZE ? bytesOf(Buffer.concat(chunks)) : { tree: spec, path: place.path, kept };
  return { hash: hasher.finish(), data };
}
