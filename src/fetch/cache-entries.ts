// What the folders of unpacked trees and of clones have in common. Each entry is a folder whose time is that of its last use.
import { existsSync, readdirSync, renameSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { attempt } from "../base/errors.ts";
import { PathLocks } from "../base/lock.ts";
import { draftFolder, removeAbandonedDrafts } from "../base/locked-folder.ts";
import { readIfPresent } from "../base/read-if-present.ts";
import { DiskTree, walkTree } from "../base/source-tree.ts";

const HOUR = 3_600_000;
/** An entry used this recently may be open in another process. */
const IN_USE = 24 * HOUR;
const SIZE_FILE = "firn-size";

/** Notes a use, and returns whether the entry is there. */
export function useEntry(entry: string): boolean {
  const used = lastUse(entry);
  if (used !== undefined && Date.now() - used > HOUR) attempt(() => utimesSync(entry, new Date(), new Date()));
  return used !== undefined;
}

/** Marks an entry as Firn's. Without a size, it is measured once it is idle. */
export function claimEntry(entry: string, size?: number): void {
  writeFileSync(join(entry, SIZE_FILE), String(size ?? ""));
}

export function isClaimed(entry: string): boolean {
  return existsSync(join(entry, SIZE_FILE));
}

/** The rename comes first, so that nobody finds half an entry. */
export function discardEntry(entry: string): void {
  const draft = draftFolder(dirname(entry));
  try {
    renameSync(entry, join(draft.path, "entry"));
  } finally {
    draft.remove();
  }
}

/** Removes what killed processes left, and the least recently used of our idle entries beyond `room` bytes. */
export function trimEntries(folder: string, room: number, isOurs: (entry: string) => boolean = () => true): void {
  removeAbandonedDrafts(folder);
  const isIdle = (entry: string): boolean => Date.now() - (lastUse(entry) ?? Date.now()) > IN_USE;
  const idle = readdirSync(folder)
    .filter((name) => /^[0-9a-z]{52}(-shallow)?$/.test(name))
    .map((name) => join(folder, name))
    .filter(isIdle)
    .map((entry) => ({ entry, used: lastUse(entry) ?? 0 }))
    .sort((a, b) => b.used - a.used);
  let left = room;
  for (const { entry, used } of idle) {
    attempt(() => {
      if (!isOurs(entry)) return;
      left -= sizeOf(entry, used);
      const lock = left < 0 ? PathLocks.tryAcquire([entry]) : undefined;
      try {
        if (lock && isIdle(entry) && isOurs(entry)) discardEntry(entry);
      } finally {
        lock?.release();
      }
    });
  }
}

function sizeOf(entry: string, used: number): number {
  let size = Number(readIfPresent(join(entry, SIZE_FILE))?.toString() || Number.NaN);
  if (size >= 0) return size;
  size = 0;
  for (const [, status] of walkTree(new DiskTree(entry))) size += status.size;
  claimEntry(entry, size);
  utimesSync(entry, new Date(used), new Date(used));
  return size;
}

function lastUse(entry: string): number | undefined {
  // Unlike `statSync`, this does not throw where a file is in the way of the cache.
  return existsSync(entry) ? statSync(entry, { throwIfNoEntry: false })?.mtimeMs : undefined;
}
