import * as fs from "node:fs";
import { type Bytes, bufferOf, osPath, toBytes, toText } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import { checked, libc } from "../../base/libc.ts";
import { pacer } from "../../base/pace.ts";
import { childPath } from "../../base/source-tree.ts";
import { STORE_TIME } from "../../formats/nar/restore.ts";

export interface CanonicaliseOptions {
  /** Refuse a file that this user does not own, such as a hard link to `/etc/shadow`. */
  readonly owner?: number | undefined;
  /** Share one set between the outputs of a build, which may be hard-linked to each other. */
  readonly seen?: Set<string>;
}

const listAttributes = libc<[path: Buffer, names: Buffer | null, size: number]>(
  "long llistxattr(const void *, void *, size_t)",
);
const removeAttribute = libc<[path: Buffer, name: string]>("int lremovexattr(const void *, const char *)");

/** Strips a tree of all that an archive cannot hold: owners, times, extended attributes and most of the mode. */
export async function canonicalise(context: Context, root: string, options: CanonicaliseOptions = {}): Promise<void> {
  const { owner, seen = new Set() } = options;
  const ignored = context.settings.get("ignored-acls");
  const [uid, gid] = [process.geteuid!(), process.getegid!()];
  const pause = pacer(context.signal);

  const unvisited = [toBytes(root)];
  for (let path = unvisited.pop(); path; path = unvisited.pop()) {
    const file = osPath(path);
    const stats = fs.lstatSync(file, { bigint: true });
    const isDirectory = stats.isDirectory();
    if (!isDirectory && !stats.isFile() && !stats.isSymbolicLink()) {
      throw new FirnError(`file '${toText(path)}' has an unsupported type`);
    }
    const inode = `${stats.dev}:${stats.ino}`;
    if (owner !== undefined && Number(stats.uid) !== owner && (isDirectory || !seen.has(inode))) {
      throw new FirnError(`invalid ownership on file '${toText(path)}'`);
    }
    if (stats.nlink > 1) seen.add(inode);

    if (Number(stats.uid) !== uid) fs.lchownSync(file, uid, gid);
    if (process.platform === "linux" && !stats.isSymbolicLink()) stripAttributes(path, ignored);
    if (!stats.isSymbolicLink()) fs.chmodSync(file, isDirectory || stats.mode & 0o100n ? 0o555 : 0o444);
    fs.lutimesSync(file, STORE_TIME, STORE_TIME);
    if (isDirectory) for (const name of fs.readdirSync(file, "latin1")) unvisited.push(childPath(path, name as Bytes));
    await pause();
  }
}

function stripAttributes(path: Bytes, ignored: readonly string[]): void {
  const file = bufferOf(`${path}\0` as Bytes);
  // This fails where the file system has no attributes.
  const size = listAttributes(file, null, 0);
  if (size <= 0) return;
  const names = Buffer.alloc(size);
  checked(listAttributes(file, names, size), `list the extended attributes of '${toText(path)}'`);
  for (const name of names.toString().split("\0")) {
    if (name === "" || ignored.includes(name)) continue;
    fs.chmodSync(osPath(path), (fs.lstatSync(osPath(path)).mode & 0o777) | 0o200);
    checked(removeAttribute(file, name), `remove the extended attribute '${name}' from '${toText(path)}'`);
  }
}
