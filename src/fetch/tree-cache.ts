import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import type { Context } from "../base/context.ts";
import { isSystemError } from "../base/errors.ts";
import { type LockedFolder, temporaryFolder } from "../base/locked-folder.ts";
import { makeFolders } from "../base/make-folders.ts";
import { removeTree } from "../base/remove-tree.ts";
import { DiskTree } from "../base/source-tree.ts";
import { type Hash, printHash } from "../formats/hash.ts";
import { hashArchive } from "./tree-hash.ts";

/** An unchanging tree on disk. */
export interface CachedTree {
  readonly folder: string;
  readonly narHash: Hash;
}

const HOUR = 3_600_000;
/** A tree used this recently may be open in another process. */
const IN_USE = 24 * HOUR;
const DRAFT = "draft-";

/**
 * Unpacked archives and commits, each in `<NAR hash>/source` with its size beside it.
 * The time of an entry is that of its last use.
 */
export class TreeCache {
  readonly #context: Context;
  readonly #root: string;
  #standIn: LockedFolder | undefined;

  constructor(context: Context) {
    this.#context = context;
    this.#root = join(context.directories.firnCache, "trees");
  }

  find(narHash: Hash): CachedTree | undefined {
    for (const root of [this.#root, ...(this.#standIn ? [this.#standIn.path] : [])]) {
      const entry = join(root, printHash(narHash, "nix32"));
      const used = lastUse(entry);
      if (used === undefined) continue;
      if (Date.now() - used > HOUR) attempt(() => utimesSync(entry, new Date(), new Date()));
      return { folder: join(entry, "source"), narHash };
    }
    return undefined;
  }

  /** `fill` creates a file or folder at the path that it is given, and returns the part of that to keep. */
  async add(fill: (path: string) => Promise<string>): Promise<CachedTree> {
    const root = this.writable(this.#root);
    const draft = mkdtempSync(join(root, DRAFT));
    try {
      const entry = join(draft, "entry");
      mkdirSync(entry);
      renameSync(await fill(join(draft, "contents")), join(entry, "source"));
      const { hash, size } = await hashArchive(new DiskTree(join(entry, "source")), this.#context.signal);
      writeFileSync(join(entry, "size"), String(size));
      try {
        renameSync(entry, join(root, printHash(hash, "nix32")));
      } catch (error) {
        if (!isSystemError(error, "ENOTEMPTY", "EEXIST")) throw error;
      }
      const added = this.find(hash)!;
      this.#trim(root);
      return added;
    } finally {
      removeTree(draft);
    }
  }

  /** Forgets a tree that turned out to be damaged. Returns false if it is none of this cache's. */
  evict({ folder, narHash }: CachedTree): boolean {
    return this.find(narHash)?.folder === folder && attempt(() => discard(dirname(folder)));
  }

  /** Creates a folder of the cache, or if that cannot be written, one that lasts until `close`. */
  writable(folder: string): string {
    const isWritable = attempt(() => {
      makeFolders(folder);
      accessSync(folder, constants.W_OK);
    });
    if (isWritable) return folder;
    this.#standIn ??= temporaryFolder(this.#context);
    return this.#standIn.path;
  }

  close(): void {
    this.#standIn?.remove();
    this.#standIn = undefined;
  }

  /** Removes what killed processes left, and the least recently used trees beyond `tree-cache-size`. */
  #trim(root: string): void {
    const idle = readdirSync(root)
      .map((name) => ({ name, used: lastUse(join(root, name)) ?? Date.now() }))
      .filter(({ used }) => Date.now() - used > IN_USE)
      .sort((a, b) => b.used - a.used);
    let room = this.#context.settings.get("tree-cache-size");
    for (const { name } of idle) {
      attempt(() => {
        if (!name.startsWith(DRAFT)) room -= Number(readFileSync(join(root, name, "size"), "utf8"));
        if (name.startsWith(DRAFT) || room < 0) discard(join(root, name));
      });
    }
  }
}

function lastUse(entry: string): number | undefined {
  return existsSync(entry) ? statSync(entry, { throwIfNoEntry: false })?.mtimeMs : undefined;
}

/** The rename comes first, so that nobody finds half a tree. */
function discard(entry: string): void {
  const draft = mkdtempSync(join(dirname(entry), DRAFT));
  try {
    renameSync(entry, join(draft, "entry"));
  } finally {
    removeTree(draft);
  }
}

/** For housekeeping, which a read-only folder or another process may get in the way of. */
function attempt(work: () => void): boolean {
  try {
    work();
    return true;
  } catch (error) {
    if (isSystemError(error)) return false;
    throw error;
  }
}
