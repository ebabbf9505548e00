import { join } from "node:path";
import type { Bytes } from "../../base/bytes.ts";
import { formatError } from "../../base/errors.ts";
import { readIfPresent } from "../../base/read-if-present.ts";
import { DiskTree } from "../../base/source-tree.ts";
import { type Layout, repositoryConfig } from "./layout.ts";

/** A file that Git tracks. */
export interface IndexEntry {
  /** From the root, with no leading slash. */
  readonly path: Bytes;
  readonly mode: number;
  /** The object's id, as raw bytes. */
  readonly id: Bytes;
  /** The file's size and whole seconds of modification time, when Git last found it to match `id`. */
  readonly size: number;
  readonly mtime: number;
  /** Git does not look for it on disk, as outside a sparse checkout. */
  readonly skipped: boolean;
}

export const MODES = {
  directory: 0o40000,
  regular: 0o100644,
  executable: 0o100755,
  symlink: 0o120000,
  submodule: 0o160000,
};

const STAT_SIZE = 40;
const OFFSETS = { mtime: 8, mode: 24, size: 36 };
const EXTENDED_FLAG = 0x4000;
const SKIP_FLAG = 0x4000;

/**
 * The tracked files of a work tree, sorted by path. Reading the index here costs a fraction of starting
 * `git ls-files`, works in the evaluator's thread, and needs no `git`.
 */
export function readIndex(layout: Layout): IndexEntry[] {
  const idSize = repositoryConfig(layout).get("extensions.objectformat") === "sha256" ? 32 : 20;
  const file = join(layout.gitDir, "index");
  const data = readIfPresent(file);
  if (!data) return [];
  try {
    const { entries, link } = parseIndex(data, idSize);
    const sharedId = link?.toString("hex", 0, idSize);
    if (!link || !sharedId || /^0+$/.test(sharedId)) return entries;
    const shared = readIfPresent(join(layout.gitDir, `sharedindex.${sharedId}`)) ?? Buffer.alloc(0);
    return joinSplitIndex(parseIndex(shared, idSize).entries, entries, link.subarray(idSize));
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw formatError(`the Git index '${file}' is damaged`, { hint: "'git status' says more." });
  }
}

/** Whether files of the commit were left out on purpose, which Git counts as no change. */
export function isSparseCheckout(layout: Layout): boolean {
  // The usual version of the index cannot mark a file so.
  if (readIfPresent(join(layout.gitDir, "index"))?.[7] === 2) return false;
  const disk = new DiskTree(layout.folder);
  return readIndex(layout).some(({ skipped, path }) => skipped && !disk.stat(`/${path}` as Bytes));
}

function parseIndex(data: Buffer, idSize: number): { entries: IndexEntry[]; link?: Buffer } {
  const text = data.toString("latin1");
  const version = data.readUInt32BE(4);
  if (!text.startsWith("DIRC") || version < 2 || version > 4) throw new RangeError();
  const entries: IndexEntry[] = [];
  let at = 12;
  for (let left = data.readUInt32BE(8); left > 0; left--) {
    const flagsAt = at + STAT_SIZE + idSize;
    const isExtended = (data.readUInt16BE(flagsAt) & EXTENDED_FLAG) !== 0;
    let nameAt = flagsAt + (isExtended ? 4 : 2);
    let prefix = "";
    if (version === 4) {
      // A name is given as how much to drop from the one before it, and what to add.
      let dropped = data.readUInt8(nameAt) & 0x7f;
      while (data.readUInt8(nameAt++) & 0x80) dropped = (dropped + 1) * 0x80 + (data.readUInt8(nameAt) & 0x7f);
      const previous = entries.at(-1)?.path ?? "";
      prefix = previous.slice(0, previous.length - dropped);
    }
    const end = text.indexOf("\0", nameAt);
    if (end < 0) throw new RangeError();
    entries.push({
      path: (prefix + text.slice(nameAt, end)) as Bytes,
      mode: data.readUInt32BE(at + OFFSETS.mode),
      id: text.slice(at + STAT_SIZE, flagsAt) as Bytes,
      size: data.readUInt32BE(at + OFFSETS.size),
      mtime: data.readUInt32BE(at + OFFSETS.mtime),
      skipped: isExtended && (data.readUInt16BE(flagsAt + 2) & SKIP_FLAG) !== 0,
    });
    at = version === 4 ? end + 1 : at + ((end - at + 8) & ~7);
  }
  for (; at + 8 <= data.length - idSize; at += 8 + data.readUInt32BE(at + 4)) {
    if (text.startsWith("link", at)) return { entries, link: data.subarray(at + 8) };
  }
  return { entries };
}

/** A split index lists changes to a shared one: deletions, then replacements, which have no names, then additions. */
function joinSplitIndex(shared: IndexEntry[], changes: IndexEntry[], bitmaps: Buffer): IndexEntry[] {
  const deleted = readBitmap(bitmaps);
  const replaced = readBitmap(bitmaps.subarray(deleted.size));
  let used = 0;
  return shared
    .map((entry, index) => (replaced.bits.has(index) ? { ...changes[used++]!, path: entry.path } : entry))
    .filter((_, index) => !deleted.bits.has(index))
    .concat(changes.slice(used))
    .sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** An EWAH bitmap: each marker word gives a run of equal words and counts the literal words after it. */
function readBitmap(data: Buffer): { bits: Set<number>; size: number } {
  const [length, end] = [data.readUInt32BE(0), 8 + data.readUInt32BE(4) * 8];
  const bits = new Set<number>();
  let position = 0;
  const take = (word: bigint): void => {
    for (let bit = 0n; bit < 64n; bit++, position++) if ((word >> bit) & 1n) bits.add(position);
  };
  for (let at = 8; at < end; ) {
    const marker = data.readBigUInt64BE(at);
    at += 8;
    for (let run = (marker >> 1n) & 0xffffffffn; run > 0n && position < length; run--) take(-(marker & 1n));
    for (let literals = marker >> 33n; literals > 0n; literals--, at += 8) take(data.readBigUInt64BE(at));
  }
  return { bits, size: end + 4 };
}
