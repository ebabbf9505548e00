import { accessSync, constants, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { uptime } from "node:os";
import { dirname, join } from "node:path";
import type { Context } from "../base/context.ts";
import { attempt, isFirnError, isSystemError } from "../base/errors.ts";
import { draftFolder, type LockedFolder, temporaryFolder } from "../base/locked-folder.ts";
import { makeFolders } from "../base/make-folders.ts";
import { DiskTree, TREE_ROOT } from "../base/source-tree.ts";
import { type Hash, printHash } from "../formats/hash.ts";
import { hashTree } from "../formats/nar/dump.ts";
import { claimEntry, discardEntry, trimEntries, useEntry } from "./cache-entries.ts";
import { hashArchive } from "./tree-hash.ts";

/** An unchanging tree on disk. */
export interface CachedTree {
  readonly folder: string;
  readonly narHash: Hash;
}

/** Lies beside a tree until that is known to have reached the disk, which the kernel sees to within `FLUSH_MS`. */
const UNFLUSHED = "unflushed";
const FLUSH_MS = 120_000;

/** Unpacked archives and commits, each in `<NAR hash>/source`. */
export class TreeCache {
  readonly #context: Context;
  readonly #root: string;
  readonly #trimmed = new Set<string>();
  #standIn: LockedFolder | undefined;

  constructor(context: Context) {
    this.#context = context;
    this.#root = join(context.directories.firnCache, "trees");
  }

  /** A tree that turns out to be damaged is removed. */
  find(narHash: Hash): CachedTree | undefined {
    for (const root of [this.#root, ...(this.#standIn ? [this.#standIn.path] : [])]) {
      const entry = join(root, printHash(narHash, "nix32"));
      if (!useEntry(entry)) continue;
      const tree = { folder: join(entry, "source"), narHash };
      if (isWhole(tree)) return tree;
      attempt(() => discardEntry(entry));
    }
    return undefined;
  }

  /** `fill` creates a file or folder at the path that it is given, and returns the part of that to keep. */
  add(fill: (path: string) => Promise<string>): Promise<CachedTree> {
    const root = this.writable(this.#root);
    return draftFolder(root).use(async (draft) => {
      const entry = join(draft, "entry");
      mkdirSync(entry);
      renameSync(await fill(join(draft, "contents")), join(entry, "source"));
      const { hash, size } = await hashArchive(new DiskTree(join(entry, "source")), this.#context.signal);
      claimEntry(entry, size);
      writeFileSync(join(entry, UNFLUSHED), "");
      try {
        if (!this.find(hash)) renameSync(entry, join(root, printHash(hash, "nix32")));
      } catch (error) {
        if (!isSystemError(error, "ENOTEMPTY", "EEXIST")) throw error;
      }
      this.trim(root);
      return this.find(hash)!;
    });
  }

  /** Forgets a tree that turned out to be damaged. Returns false if it is none of this cache's. */
  evict({ folder, narHash }: CachedTree): boolean {
    return this.find(narHash)?.folder === folder && attempt(() => discardEntry(dirname(folder)));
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

  /** Holds a folder of the cache to `tree-cache-size`. Once is enough, since all that a session adds is in use. */
  trim(folder: string, isOurs?: (entry: string) => boolean): void {
    if (!this.#trimmed.has(folder)) trimEntries(folder, this.#context.settings.get("tree-cache-size"), isOurs);
    this.#trimmed.add(folder);
  }

  close(): void {
    this.#standIn?.remove();
    this.#standIn = undefined;
    this.#trimmed.clear();
  }
}

/** Hashing takes too long to do at every use, so only a tree that a power cut may have caught is read again. */
function isWhole({ folder, narHash }: CachedTree): boolean {
  const tree = new DiskTree(folder);
  if (!tree.stat(TREE_ROOT)) return false;
  const flag = join(dirname(folder), UNFLUSHED);
  const age = Date.now() - (statSync(flag, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());
  const predatesBoot = age > uptime() * 1000;
  try {
    if (predatesBoot && hashTree(tree).hash !== narHash) return false;
  } catch (error) {
    if (isSystemError(error) || isFirnError(error)) return false;
    throw error;
  }
  if (predatesBoot || age > FLUSH_MS) attempt(() => rmSync(flag));
  return true;
}
