import * as fs from "node:fs";
import { dirname } from "node:path";
import { type Bytes, osPath, toBytes } from "../../base/bytes.ts";
import { libc } from "../../base/libc.ts";
import { LockedFolder, uniqueSuffix } from "../../base/locked-folder.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { pacer } from "../../base/pace.ts";
import { removalSteps, removeTree } from "../../base/remove-tree.ts";
import { childPath } from "../../base/source-tree.ts";
import { STORE_TIME } from "../../formats/nar/restore.ts";

/** By its number, since not every C library has it. */
const RENAMEAT2 = process.platform === "linux" && { x64: 316, arm64: 276 }[process.arch as string];
const renameat2 = libc<[call: number, fromAt: number, from: string, toAt: number, to: string, flags: number]>(
  "long syscall(long, long, str, long, str, long)",
);
const CURRENT_DIRECTORY = -100;
const RENAME_EXCHANGE = 2;

/** Makes `link` point to `target`, so that no reader ever finds it missing. */
export function replaceLink(target: string, link: string): void {
  const temporary = `${dirname(link)}/.link-${uniqueSuffix()}`;
  makeFolders(dirname(link));
  fs.symlinkSync(target, temporary);
  try {
    fs.renameSync(temporary, link);
  } catch (error) {
    fs.unlinkSync(temporary);
    throw error;
  }
}

/** Moves a canonical store object to `to`, within one file system. Whatever is there is replaced in one step. */
export function moveObject(from: string, to: string): void {
  if (!fs.lstatSync(to, { throwIfNoEntry: false })) {
    renameObject(from, to);
    return;
  }
  const beside = replacementOf(to);
  if (from !== beside) {
    removeTree(beside);
    renameObject(from, beside);
  }
  exchange(beside, to);
  removeTree(beside);
}

/** Where an object waits to replace the one at `place`. The temporary root of that path covers it too. */
export function replacementOf(place: string): string {
  return `${place}.new`;
}

function renameObject(from: string, to: string): void {
  // A directory must be writable to change its parent.
  const isDirectory = fs.lstatSync(from).isDirectory();
  if (isDirectory) fs.chmodSync(from, 0o755);
  fs.renameSync(from, to);
  if (!isDirectory) return;
  fs.chmodSync(to, 0o555);
  fs.utimesSync(to, STORE_TIME, STORE_TIME);
}

/** Swaps two entries of one directory. Only where the kernel cannot, as on NFS, is `b` missing for a moment. */
function exchange(a: string, b: string): void {
  if (RENAMEAT2 && renameat2(RENAMEAT2, CURRENT_DIRECTORY, a, CURRENT_DIRECTORY, b, RENAME_EXCHANGE) === 0) return;
  const aside = `${b}.old`;
  removeTree(aside);
  fs.renameSync(b, aside);
  fs.renameSync(a, b);
  fs.renameSync(aside, a);
}

/** Gives `work` a new folder in the store. The collector leaves it alone until `work` ends or its process dies. */
export async function withStagingFolder<T>(realStoreDir: string, work: (folder: string) => Promise<T>): Promise<T> {
  const folder = new LockedFolder(realStoreDir, "tmp-");
  try {
    return await work(folder.path);
  } finally {
    await discard(folder);
  }
}

/** It may hold a whole source tree, so other work goes on meanwhile. An interruption does not stop it. */
export async function discard(folder: LockedFolder): Promise<void> {
  const pause = pacer(new AbortController().signal);
  try {
    for (const _ of removalSteps(folder.path)) await pause();
  } finally {
    folder.release();
  }
}

/** Flushes a store object to disk, and the entry that names it. */
export function flushObject(path: string): void {
  const flush = (file: string | Buffer): void => {
    const fd = fs.openSync(file, "r");
    try {
      fs.fsyncSync(fd);
    } finally {
      fs.closeSync(fd);
    }
  };
  const visit = (node: Bytes): void => {
    const stats = fs.lstatSync(osPath(node));
    if (stats.isDirectory()) {
      for (const name of fs.readdirSync(osPath(node), "latin1")) visit(childPath(node, name as Bytes));
    }
    if (!stats.isSymbolicLink()) flush(osPath(node));
  };
  visit(toBytes(path));
  flush(dirname(path));
}
