import { lstatSync, readFileSync, readlinkSync, type Stats } from "node:fs";
import { join } from "node:path";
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
export function locateFile(store: Store, path: string): LocatedFile {
  return resolveLinks(path, (each) => onDisk(store, each));
}

/** Follows the links in an absolute path. `locate` says where a path without links is, if it may be looked at. */
export function resolveLinks(path: string, locate: (path: string) => string | undefined): LocatedFile {
  const rest = path.split("/");
  for (let reached = "/", links = 0; ; ) {
    const next = join(reached, rest.shift()!);
    const file = locate(next);
    const stats = file === undefined ? undefined : linkStatusOf(file);
    if (!stats?.isSymbolicLink()) {
      if (rest.length === 0) return { path: next, stats };
      reached = next;
      continue;
    }
    if (++links > MOST_LINKS) throw new FirnError(`too many symbolic links encountered while resolving '${path}'`);
    const target = decodeText(readlinkSync(encodeText(file!), "buffer"));
    if (target.startsWith("/")) reached = "/";
    rest.unshift(...target.split("/"));
  }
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

/** Undefined if there is no such file, or a part of its path is no longer a directory. */
export function linkStatusOf(file: string): Stats | undefined {
  try {
    return lstatSync(encodeText(file), { throwIfNoEntry: false });
  } catch (error) {
    if (isSystemError(error, "ENOTDIR")) return undefined;
    throw error;
  }
}
