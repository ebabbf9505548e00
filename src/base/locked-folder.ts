import { closeSync, constants, existsSync, lstatSync, mkdirSync, openSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "./context.ts";
import { attempt, isSystemError } from "./errors.ts";
import { tryLock } from "./lock.ts";
import { removeTree } from "./remove-tree.ts";

const TEMPORARY_PREFIX = "firn-tmp-";

/** A new private folder, locked for as long as it is in use, so that a collector can tell it from one left by a crash. */
export class LockedFolder {
  readonly path: string;
  readonly #lock: number;

  constructor(parent: string, prefix: string) {
    for (;;) {
      this.path = join(parent, prefix + uniqueSuffix());
      mkdirSync(this.path, 0o700);
      // A collector may get there first.
      const lock = lockFolder(this.path);
      if (lock === undefined) continue;
      this.#lock = lock;
      if (existsSync(this.path)) return;
      closeSync(lock);
    }
  }

  /** Removes it when `work` ends. */
  async use<T>(work: (path: string) => Promise<T>): Promise<T> {
    try {
      return await work(this.path);
    } finally {
      this.remove();
    }
  }

  remove(): void {
    try {
      removeTree(this.path);
    } finally {
      this.release();
    }
  }

  /** Gives up the lock, and leaves the folder as it is. */
  release(): void {
    closeSync(this.#lock);
  }
}

/** A folder in `TMPDIR`. If the process is killed, the next garbage collection removes it. */
export function temporaryFolder({ directories }: Pick<Context, "directories">): LockedFolder {
  return new LockedFolder(directories.temporary, TEMPORARY_PREFIX);
}

/** Like `temporaryFolder`, but in a folder of a cache, so that what is made in it can be renamed into place. */
export function draftFolder(parent: string): LockedFolder {
  return new LockedFolder(parent, TEMPORARY_PREFIX);
}

export function removeAbandonedDrafts(parent: string): number {
  return removeAbandoned(parent, TEMPORARY_PREFIX, () => true);
}

/** Sweeps `TMPDIR` and the folders of Firn's cache. Returns the bytes freed. */
export function removeAbandonedTemporaries({ directories }: Pick<Context, "directories">): number {
  const caches = entriesOf(directories.firnCache).map((name) => join(directories.firnCache, name));
  return [directories.temporary, ...caches].reduce((freed, parent) => freed + removeAbandonedDrafts(parent), 0);
}

/**
 * Removes those folders in `parent` that no process holds and that `mayGo` accepts. Returns the bytes freed.
 * Other users may write to `parent`, so only what is plainly our own goes.
 */
export function removeAbandoned(parent: string, prefix: string, mayGo: (path: string) => boolean): number {
  let freed = 0;
  for (const name of entriesOf(parent).filter((each) => each.startsWith(prefix))) {
    const path = join(parent, name);
    const lock = lockFolder(path);
    if (lock === undefined) continue;
    // One that holds a mount or another user's files must not keep the rest from going.
    attempt(() => {
      const stats = lstatSync(path);
      if (stats.isDirectory() && stats.uid === process.getuid?.() && mayGo(path)) freed += removeTree(path);
    });
    closeSync(lock);
  }
  return freed;
}

/** The open folder, or undefined if it is gone or another holds it. */
export function lockFolder(folder: string): number | undefined {
  try {
    const fd = openSync(folder, constants.O_RDONLY | constants.O_NONBLOCK);
    if (tryLock(fd, "exclusive")) return fd;
    closeSync(fd);
  } catch (error) {
    if (!isSystemError(error, "ENOENT", "EACCES", "ELOOP", "ENXIO")) throw error;
  }
  return undefined;
}

/** For the name of a file that no other process or store may be using. */
export function uniqueSuffix(): string {
  return `${process.pid}-${Math.random().toString(36).slice(2, 10)}`;
}

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (isSystemError(error, "ENOENT", "EACCES", "ENOTDIR")) return [];
    throw error;
  }
}
