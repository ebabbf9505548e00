import { lstatSync, readFileSync, readlinkSync, type Stats } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { decodeText, encodeText } from "../base/bytes.ts";
import { FirnError, isSystemError } from "../base/errors.ts";
import type { Store } from "./store.ts";

export interface LocatedFile {
  /** With no link in it, as a program run from the store would see it. */
  readonly path: string;
  /** Undefined if there is no such file. */
  readonly stats: Stats | undefined;
}

const MOST_LINKS = 40;

/** Like `realpath`, but right also for a store under another root, into which the kernel cannot follow a link. */
export function locateFile(store: Store, path: string, links = 0): LocatedFile {
  if (links > MOST_LINKS) throw new FirnError(`too many symbolic links encountered while resolving '${path}'`);
  const parent = path === "/" ? path : locateFile(store, dirname(path), links).path;
  const reached = join(parent, basename(path));
  const file = encodeText(onDisk(store, reached));
  const stats = statusOf(file);
  if (!stats?.isSymbolicLink()) return { path: reached, stats };
  return locateFile(store, resolve(parent, decodeText(readlinkSync(file, "buffer"))), links + 1);
}

/** Undefined unless `path` leads to a regular file. */
export function readLocatedFile(store: Store, path: string): string | undefined {
  const located = locateFile(store, path);
  return located.stats?.isFile() ? decodeText(readFileSync(encodeText(onDisk(store, located.path)))) : undefined;
}

/** Where any path without links is on this machine. */
export function onDisk({ storeDir, files }: Store, path: string): string {
  return files && `${path}/`.startsWith(`${storeDir}/`) ? files.realStoreDir + path.slice(storeDir.length) : path;
}

function statusOf(file: Buffer): Stats | undefined {
  try {
    return lstatSync(file, { throwIfNoEntry: false });
  } catch (error) {
    if (isSystemError(error, "ENOTDIR")) return undefined;
    throw error;
  }
}
