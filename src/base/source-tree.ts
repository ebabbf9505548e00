import {
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  readSync,
} from "node:fs";
import { type Bytes, bytesOf, osPath, toBytes } from "./bytes.ts";

export type FileType = "regular" | "directory" | "symlink" | "unknown";

export interface FileStatus {
  readonly type: FileType;
  readonly executable: boolean;
  readonly size: number;
  /** For a file that is read in place: what changes whenever it does. */
  readonly onDisk?: { readonly ino: number; readonly mtimeMs: number; readonly ctimeMs: number };
}

export interface DirectoryEntry {
  readonly name: Bytes;
  readonly type: FileType;
}

/**
 * A read-only tree of files. A path is "" for the root, or "/a/b" below it, with no "." or "..".
 * No method follows a link in the last component, and callers pass no path that leads through one.
 */
export interface SourceTree {
  /** Undefined when there is no such file. */
  stat(path: Bytes): FileStatus | undefined;
  /** Sorted by name. */
  readDirectory(path: Bytes): DirectoryEntry[];
  readFile(path: Bytes): Buffer;
  /** The contents in pieces, for files of any size. */
  readChunks(path: Bytes): Iterable<Uint8Array>;
  readLink(path: Bytes): Bytes;
  /** A quicker way to read very many files, for a tree on disk: one lookup each, and no buffer of its own. */
  readonly open?: ((path: Bytes) => OpenFile) | undefined;
}

/** The caller closes it. */
export interface OpenFile extends FileStatus {
  readonly fd: number;
}

export const TREE_ROOT = "" as Bytes;
const CHUNK_SIZE = 1 << 18;

export function childPath(parent: Bytes, name: Bytes): Bytes {
  return `${parent}/${name}` as Bytes;
}

/** Two changes within one tick of a file system's clock leave the same times; the coarsest ticks in two seconds. */
const SETTLE_MS = 2000;

/** A string that stands in for a file's contents, unless the file changed too recently for that to be safe. */
export function stampOf(status: FileStatus | undefined): string | undefined {
  if (!status?.onDisk) return undefined;
  const { ino, mtimeMs, ctimeMs } = status.onDisk;
  return Date.now() - ctimeMs < SETTLE_MS ? undefined : `${ino}:${status.size}:${mtimeMs}:${ctimeMs}`;
}

/** The file, link or directory at `root` on disk, read in place. */
export class DiskTree implements SourceTree {
  readonly #root: string;

  constructor(root: string) {
    this.#root = root === "/" ? "" : toBytes(root);
  }

  stat(path: Bytes): FileStatus | undefined {
    try {
      const stats = lstatSync(this.#locate(path), { throwIfNoEntry: false });
      return stats && { type: typeOf(stats), executable: (stats.mode & 0o100) !== 0, size: stats.size, onDisk: stats };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ENOTDIR") return undefined;
      throw error;
    }
  }

  readDirectory(path: Bytes): DirectoryEntry[] {
    return readdirSync(this.#locate(path), { withFileTypes: true, encoding: "latin1" })
      .map((entry) => ({ name: entry.name as Bytes, type: typeOf(entry) }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  readFile(path: Bytes): Buffer {
    return readFileSync(this.#locate(path));
  }

  *readChunks(path: Bytes): Iterable<Uint8Array> {
    const file = openSync(this.#locate(path), "r");
    try {
      // Most files are small: start with a buffer from Node's pool.
      for (let size = 4000; ; size = Math.min(size * 8, CHUNK_SIZE)) {
        const chunk = Buffer.allocUnsafe(size);
        const length = readSync(file, chunk);
        if (length === 0) return;
        yield chunk.subarray(0, length);
      }
    } finally {
      closeSync(file);
    }
  }

  open(path: Bytes): OpenFile {
    // Something else may have taken the file's place since it was listed.
    const fd = openSync(this.#locate(path), constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    const stats = fstatSync(fd);
    return { fd, type: typeOf(stats), executable: (stats.mode & 0o100) !== 0, size: stats.size };
  }

  readLink(path: Bytes): Bytes {
    return bytesOf(readlinkSync(this.#locate(path), "buffer"));
  }

  #locate(path: Bytes): string | Buffer {
    return osPath((this.#root + path || "/") as Bytes);
  }
}

/** The part of `tree` that `keep` accepts. It must accept the ancestors of whatever it accepts. */
export function filterTree(tree: SourceTree, keep: (path: Bytes) => boolean): SourceTree {
  return {
    ...subtree(tree, TREE_ROOT),
    stat: (path) => (path === TREE_ROOT || keep(path) ? tree.stat(path) : undefined),
    readDirectory: (path) => tree.readDirectory(path).filter(({ name }) => keep(childPath(path, name))),
  };
}

export function subtree(tree: SourceTree, root: Bytes): SourceTree {
  const inside = (path: Bytes): Bytes => (root + path) as Bytes;
  return {
    stat: (path) => tree.stat(inside(path)),
    readDirectory: (path) => tree.readDirectory(inside(path)),
    readFile: (path) => tree.readFile(inside(path)),
    readChunks: (path) => tree.readChunks(inside(path)),
    readLink: (path) => tree.readLink(inside(path)),
    open: tree.open && ((path) => tree.open!(inside(path))),
  };
}

/** Every file, link and folder, each before what is in it. */
export function* walkTree(tree: SourceTree): Iterable<[Bytes, FileStatus]> {
  const pending = [TREE_ROOT];
  for (let path = pending.pop(); path !== undefined; path = pending.pop()) {
    const status = tree.stat(path);
    if (status) yield [path, status];
    if (status?.type !== "directory") continue;
    for (const { name } of tree.readDirectory(path).toReversed()) pending.push(childPath(path, name));
  }
}

function typeOf(entry: { isFile(): boolean; isDirectory(): boolean; isSymbolicLink(): boolean }): FileType {
  if (entry.isFile()) return "regular";
  if (entry.isDirectory()) return "directory";
  return entry.isSymbolicLink() ? "symlink" : "unknown";
}
