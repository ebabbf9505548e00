import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { isSystemError } from "../../base/errors.ts";
import { makeFolders } from "../../base/make-folders.ts";
import type { Module } from "../../language/code/instructions.ts";
import type { CodeCache } from "../../language/host.ts";

// A pack is a count, an index sorted by key, and then the words and text of each module.
const KEY_SIZE = 20;
/** A key, and four numbers: the module's offset, the sizes of its words and its text, and a checksum. */
const ENTRY_SIZE = KEY_SIZE + 16;
const COUNT_SIZE = 4;

const MAX_PACKS = 32;
const MAX_TOTAL_SIZE = 256 << 20;
/** Less code than this is compiled again faster than a pack of its own is opened by every later run. */
const MIN_PACK_SIZE = 64 << 10;

interface Pack {
  readonly path: string;
  readonly file: number;
  readonly index: Buffer;
  used: boolean;
}

/**
 * Compiled Nix files, kept on disk by the hash of their text. What one evaluation compiled becomes one pack, which
 * appears in a single step and never changes, so any number of processes can share the folder without locks.
 * A damaged pack is deleted, and the least recently used ones make room.
 */
export class CodePacks implements CodeCache {
  #packs: Pack[] | undefined;
  #fresh = new Map<string, Module>();

  /** `build` tells apart versions of Firn, whose modules may differ. */
  constructor(
    readonly folder: string,
    readonly build: string,
  ) {}

  find(key: Buffer): Module | undefined {
    this.#packs ??= this.#list().flatMap(
      ({ path }) => (path.endsWith(`.${this.build}`) && attempt(() => openPack(path))) || [],
    );
    for (const pack of this.#packs) {
      const entry = findEntry(pack.index, key);
      if (!entry) continue;
      const module = attempt(() => readModule(pack, entry));
      if (module) return module;
      this.#packs = this.#packs.filter((other) => other !== pack);
      attempt(() => fs.rmSync(pack.path));
    }
    return undefined;
  }

  keep(key: Buffer, module: Module): void {
    this.#fresh.set(key.toString("latin1", 0, KEY_SIZE), module);
  }

  /** Writes what has been kept, if that is worth it. */
  flush(): void {
    let size = 0;
    for (const { words, text } of this.#fresh.values()) size += words.byteLength + text.length;
    if (size < MIN_PACK_SIZE) return;
    const modules = this.#fresh;
    this.#fresh = new Map();
    if (size > MAX_TOTAL_SIZE) return;
    const draft = join(this.folder, randomBytes(8).toString("hex"));
    attempt(() => {
      makeFolders(this.folder);
      writePack(draft, modules);
      fs.renameSync(draft, `${draft}.${this.build}`);
    });
    attempt(() => fs.rmSync(draft, { force: true }));
    this.#evict();
  }

  #evict(): void {
    let total = 0;
    for (const [rank, { path, size }] of this.#list().entries()) {
      total += size;
      if (rank >= MAX_PACKS || total > MAX_TOTAL_SIZE) attempt(() => fs.rmSync(path));
    }
  }

  /** Most recently used first. */
  #list(): { path: string; size: number }[] {
    const files = (attempt(() => fs.readdirSync(this.folder)) ?? []).flatMap((name) => {
      const path = join(this.folder, name);
      const status = attempt(() => fs.statSync(path));
      return status ? [{ path, size: status.size, time: status.mtimeMs }] : [];
    });
    return files.sort((a, b) => b.time - a.time);
  }
}

/** The cache only saves time, so a folder that cannot be read or written is no error. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (isSystemError(error)) return undefined;
    throw error;
  }
}

/** The file stays open, and so readable even if another process evicts it, until the thread ends. */
function openPack(path: string): Pack {
  const file = fs.openSync(path, "r");
  const indexSize = read(file, 0, COUNT_SIZE).readUInt32LE() * ENTRY_SIZE;
  const plausible = indexSize < fs.fstatSync(file).size;
  return { path, file, index: read(file, COUNT_SIZE, plausible ? indexSize : 0), used: false };
}

function findEntry(index: Buffer, key: Buffer): Buffer | undefined {
  const wanted = key.readUInt32BE();
  let low = 0;
  for (let high = index.length / ENTRY_SIZE; low < high; ) {
    const middle = (low + high) >> 1;
    if (index.readUInt32BE(middle * ENTRY_SIZE) < wanted) low = middle + 1;
    else high = middle;
  }
  for (let at = low * ENTRY_SIZE; at < index.length && index.readUInt32BE(at) === wanted; at += ENTRY_SIZE) {
    if (index.compare(key, 0, KEY_SIZE, at, at + KEY_SIZE) === 0) return index.subarray(at, at + ENTRY_SIZE);
  }
  return undefined;
}

/** Undefined if it is damaged. */
function readModule(pack: Pack, entry: Buffer): Module | undefined {
  const wordsSize = entry.readUInt32LE(KEY_SIZE + 4);
  const size = wordsSize + entry.readUInt32LE(KEY_SIZE + 8);
  if (size > MAX_TOTAL_SIZE) return undefined;
  const data = read(pack.file, entry.readUInt32LE(KEY_SIZE), size);
  if (checksum(entry, [data]) !== entry.readUInt32LE(KEY_SIZE + 12)) return undefined;
  if (!pack.used) attempt(() => fs.futimesSync(pack.file, new Date(), new Date()));
  pack.used = true;
  return {
    words: new Int32Array(data.buffer, data.byteOffset, wordsSize / 4),
    text: data.toString("latin1", wordsSize),
  };
}

function writePack(path: string, modules: ReadonlyMap<string, Module>): void {
  const head = Buffer.alloc(COUNT_SIZE + modules.size * ENTRY_SIZE);
  head.writeUInt32LE(modules.size);
  const chunks: Uint8Array[] = [head];
  let offset = head.length;
  for (const [rank, key] of [...modules.keys()].sort().entries()) {
    const { words, text } = modules.get(key)!;
    const parts = [new Uint8Array(words.buffer, words.byteOffset, words.byteLength), Buffer.from(text, "latin1")];
    const entry = head.subarray(COUNT_SIZE + rank * ENTRY_SIZE);
    entry.write(key, "latin1");
    entry.writeUInt32LE(offset, KEY_SIZE);
    entry.writeUInt32LE(words.byteLength, KEY_SIZE + 4);
    entry.writeUInt32LE(text.length, KEY_SIZE + 8);
    entry.writeUInt32LE(checksum(entry, parts), KEY_SIZE + 12);
    chunks.push(...parts);
    offset += words.byteLength + text.length;
  }
  const file = fs.openSync(path, "wx");
  try {
    fs.writevSync(file, chunks);
  } finally {
    fs.closeSync(file);
  }
}

/** Covers the entry as well as the module. */
function checksum(entry: Buffer, parts: readonly Uint8Array[]): number {
  return parts.reduce(
    (sum, part) => (part.length > 0 ? crc32(part, sum) : sum),
    crc32(entry.subarray(0, KEY_SIZE + 12)),
  );
}

/** What lies beyond the end of the file reads as zeros. */
function read(file: number, position: number, size: number): Buffer {
  const data = Buffer.allocUnsafe(size);
  return data.fill(0, size > 0 ? fs.readSync(file, data, 0, size, position) : 0);
}
