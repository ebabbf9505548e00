import { chmodSync, lstatSync, readdirSync, renameSync, rmdirSync, unlinkSync } from "node:fs";
import { type Bytes, osPath, toBytes } from "./bytes.ts";
import { childPath } from "./source-tree.ts";

const OWNER_ALL = 0o700;
/** A builder can nest directories deeper than a path can name. Those this far below the top are moved up to it. */
const DEEPEST = 1024;

/** The directory being removed, and its entries. */
interface Top {
  readonly path: Bytes;
  readonly names: string[];
}

/** Deletes whatever is at `path`, even if it is read-only. Returns the bytes freed. */
export function removeTree(path: string): number {
  let freed = 0;
  for (const size of removalSteps(path)) freed += size;
  return freed;
}

/** `removeTree`, one file at a time: yields the bytes that each frees. */
export function removalSteps(path: string): Iterable<number> {
  return remove(toBytes(path), undefined);
}

function* remove(path: Bytes, top: Top | undefined): Iterable<number> {
  const file = osPath(path);
  const stats = lstatSync(file, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isDirectory()) {
    unlinkSync(file);
    // In an optimised store the second link is the one in `.links`, which the collector removes next.
    yield stats.nlink <= 2 ? stats.size : 0;
    return;
  }
  if ((stats.mode & OWNER_ALL) !== OWNER_ALL) chmodSync(file, stats.mode | OWNER_ALL);
  if (top && path.length > top.path.length + DEEPEST) {
    const name = `.deep-${Math.random()}` as Bytes;
    renameSync(file, osPath(childPath(top.path, name)));
    top.names.push(name);
    return;
  }
  const names = readdirSync(file, "latin1");
  for (const name of names) yield* remove(childPath(path, name as Bytes), top ?? { path, names });
  rmdirSync(file);
}
