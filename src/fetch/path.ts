import { posix } from "node:path";
import { FirnError } from "../base/errors.ts";
import { DiskTree, TREE_ROOT, walkTree } from "../base/source-tree.ts";
import { isInStore, nameOf, tryParseStorePath } from "../formats/store-path.ts";
import { realPathOf } from "../store/capabilities.ts";
import { type Input, printInput, relativePathOf } from "./input.ts";
import type { FetchHost, Found } from "./scheme.ts";
import { keepIfValid } from "./store.ts";

/** Reads a file or folder in place. */
export async function fetchPath(host: FetchHost, input: Input): Promise<Found> {
  if (relativePathOf(input) !== undefined) {
    throw new FirnError(`cannot fetch input '${printInput(input)}' because it uses a relative path`);
  }
  const folder = posix.resolve(input.path!);
  const stored = isInStore(host.context.directories.store, folder) && (await fromStore(host, input, folder));
  if (stored) return stored;
  const disk = new DiskTree(folder);
  if (!disk.stat(TREE_ROOT)) throw new FirnError(`path '${folder}' does not exist`, { kind: "not-found" });
  const lastModified = async (): Promise<number> => {
    let latest = 0;
    for (const [, { onDisk }] of walkTree(disk)) latest = Math.max(latest, onDisk?.mtimeMs ?? 0);
    return Math.floor(latest / 1000);
  };
  return { tree: { folder, label: folder }, attributes: { lastModified, ...input } };
}

/** The store knows the hash of its own paths. NixOS pins `nixpkgs` this way. */
async function fromStore(host: FetchHost, input: Input, folder: string): Promise<Found | undefined> {
  const store = await host.store();
  const path = tryParseStorePath(store.storeDir, folder);
  if (!path || !store.files || !(await keepIfValid(store, path))) return undefined;
  const { narHash } = (await store.queryPathInfo(path))!;
  // As in Nix, which looks at the files' times only where it has to copy them.
  const lastModified = nameOf(path) === "source" ? 0 : 1;
  return { tree: { folder: realPathOf(store, path), label: path, narHash }, attributes: { lastModified, ...input } };
}
