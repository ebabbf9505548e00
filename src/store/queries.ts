import { readFileSync } from "node:fs";
import { FirnError } from "../base/errors.ts";
import { parseNar } from "../formats/nar/parse.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import { realPathOf } from "./capabilities.ts";
import type { Store } from "./store.ts";

export function invalidPath(path: StorePath): FirnError {
  return new FirnError(`path '${path}' is not valid`, { kind: "invalid-path" });
}

export async function isValidPath(store: Store, path: StorePath): Promise<boolean> {
  return (await store.queryValidPaths([path])).size > 0;
}

export async function requirePathInfo(store: Store, path: StorePath): Promise<PathInfo> {
  const info = await store.queryPathInfo(path);
  if (!info) throw invalidPath(path);
  return info;
}

/** The contents of a store object that is a single small file. */
export async function readStoreFile(store: Store, path: StorePath): Promise<Buffer> {
  if (!(await isValidPath(store, path))) throw invalidPath(path);
  if (store.local) return readFileSync(realPathOf(store, path));
  const pieces: Buffer[] = [];
  const refuse = (): never => {
    throw new FirnError(`path '${path}' is not a regular file`);
  };
  await parseNar(store.readNar(path), { contents: (piece) => pieces.push(piece), directory: refuse, symlink: refuse });
  return Buffer.concat(pieces);
}
