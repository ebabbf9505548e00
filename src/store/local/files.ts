import * as fs from "node:fs";
import { dirname } from "node:path";
import { type Bytes, osPath, toBytes } from "../../base/bytes.ts";
import { LockedFolder, uniqueSuffix } from "../../base/locked-folder.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { removeTree } from "../../base/remove-tree.ts";
import { childPath } from "../../base/source-tree.ts";
import { STORE_TIME } from "../../formats/nar/restore.ts";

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

/** Moves a canonical store object to `to`, within one file system, in place of whatever is there. */
export function moveObject(from: string, to: string): void {
  // A directory must be writable to change its parent.
  const isDirectory = fs.lstatSync(from).isDirectory();
  if (isDirectory) fs.chmodSync(from, 0o755);
  const old = `${to}.old`;
  const replaces = fs.lstatSync(to, { throwIfNoEntry: false }) !== undefined;
  if (replaces) {
    removeTree(old);
    fs.renameSync(to, old);
  }
  fs.renameSync(from, to);
  if (isDirectory) {
    fs.chmodSync(to, 0o555);
    fs.utimesSync(to, STORE_TIME, STORE_TIME);
  }
  if (replaces) removeTree(old);
}

/** Gives `work` a new folder in the store. The collector leaves it alone until `work` ends or its process dies. */
export async function withStagingFolder<T>(realStoreDir: string, work: (folder: string) => Promise<T>): Promise<T> {
  return new LockedFolder(realStoreDir, "tmp-").use(work);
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
