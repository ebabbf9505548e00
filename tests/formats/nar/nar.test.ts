import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { Bytes } from "../../../src/base/bytes.ts";
import { isFirnError } from "../../../src/base/errors.ts";
import { DiskTree } from "../../../src/base/source-tree.ts";
import { collect, streamOf } from "../../../src/base/streams.ts";
import { printHash } from "../../../src/formats/hash.ts";
import { hashData } from "../../../src/formats/hashing.ts";
import { withoutCaseHack } from "../../../src/formats/nar/case-hack.ts";
import { dumpNar, hashTree, narOfFile } from "../../../src/formats/nar/dump.ts";
import { extractFile } from "../../../src/formats/nar/extract.ts";
import { listingToJson, NarLister } from "../../../src/formats/nar/listing.ts";
import { parseNar, takeNar } from "../../../src/formats/nar/parse.ts";
import { restoreNar } from "../../../src/formats/nar/restore.ts";
import { restoreNarAside } from "../../../src/formats/nar/restore-aside.ts";
import { scratch } from "../../support/scratch.ts";
import { anyDamage, anyTree, directory, file, memoryTree, type Node } from "../../support/trees.ts";

const narOf = (root: Node) => Buffer.concat([...dumpNar(memoryTree(root))]);
const narAt = (path: string) => Buffer.concat([...dumpNar(new DiskTree(path))]);

function* split(data: Buffer, size: number) {
  for (let at = 0; at < data.length; at += size) yield data.subarray(at, at + size);
}

/** An archive spelled out by hand. A number stands for a bare length. */
function spell(...fields: (string | number)[]) {
  const parts = ["nix-archive-1", ...fields].map((field) => {
    const text = typeof field === "string" ? field : "";
    const data = Buffer.alloc(8 + Math.ceil(text.length / 8) * 8);
    data.writeBigUInt64LE(BigInt(typeof field === "string" ? field.length : field));
    data.write(text, 8, "latin1");
    return data;
  });
  return Buffer.concat(parts);
}
const regular = ["(", "type", "regular", "contents", "x", ")"];
const link = (target: string) => ["(", "type", "symlink", "target", target, ")"];
const folder = (...entries: [string, string[]][]) => [
  ...["(", "type", "directory"],
  ...entries.flatMap(([name, node]) => ["entry", "(", "name", name, "node", ...node, ")"]),
  ")",
];

describe("writing", () => {
  test("an archive has the layout of the format", () => {
    const tree = directory({ b: { target: "a" }, a: file("x"), c: directory({}) });
    expect(narOf(tree)).toEqual(spell(...folder(["a", regular], ["b", link("a")], ["c", folder()])));
    expect(narOfFile(Buffer.from("x"))).toEqual(spell(...regular));
  });

  test("a tree has the hash that Nix gives it", () => {
    const tree = directory({
      run: file("#!/bin/sh\n", true),
      doc: directory({ empty: file("") }),
      to: { target: "run" },
    });
    expect(printHash(hashTree(memoryTree(tree)).hash, "sri")).toBe(
      "sha256-ebo1RoVCiAW8BgBSy9vCfjooDX3eKdJ9aBvS+pHV20w=",
    );
  });

  test("a special file is refused", () => {
    const root = scratch();
    spawnSync("mkfifo", [join(root, "pipe")]);
    expect(() => narAt(root)).toThrow("file '/pipe' has an unsupported type");
  });

  test.each(["", "longer"])("a file that changes size while it is read is refused", (contents) => {
    const tree = { ...memoryTree(file("abc")), readChunks: () => [Buffer.from(contents)] };
    expect(() => [...dumpNar(tree)]).toThrow("changed while it was being read");
  });
});

describe("reading", () => {
  test("any tree survives a round trip through the disk, however its archive is cut up", async () => {
    const root = scratch();
    let count = 0;
    const property = fc.asyncProperty(anyTree, fc.integer({ min: 1, max: 99 }), async (tree, size) => {
      const target = join(root, String(count++));
      await restoreNar(split(narOf(tree), size), target, { canonical: size % 2 === 0 });
      expect(narAt(target).equals(narOf(tree))).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });

  test("files larger than a chunk survive too", async () => {
    const nar = narOf(directory({ a: file("0123456".repeat(150_001)), b: file("z".repeat(32_767)) }));
    const target = join(scratch(), "out");
    await restoreNar(split(nar, 65_521), target);
    expect(narAt(target).equals(nar)).toBe(true);
    expect(hashTree(new DiskTree(target)).hash).toBe(hashData("sha256", nar));
  });

  test("another thread can do the unpacking, and its failures come back", async () => {
    const names = Array.from({ length: 300 }, (_, n) => `file-${n}`);
    const nar = narOf(directory(Object.fromEntries(names.map((name) => [name, file(name.repeat(2001))]))));
    const root = scratch();
    const restore = (data: Buffer, name: string) =>
      restoreNarAside(streamOf(...split(data, 70_001)), join(root, name), {});
    await restore(nar, "whole");
    expect(narAt(join(root, "whole")).equals(nar)).toBe(true);
    await expect(restore(nar, "whole")).rejects.toThrow("already exists");
    await expect(restore(nar.subarray(0, 1 << 20), "cut")).rejects.toThrow("unexpected end-of-file");
  });

  test("a canonical copy is read-only and dated one second into 1970", async () => {
    const target = join(scratch(), "out");
    await restoreNar([narOf(directory({ a: file(""), b: file("", true), c: { target: "a" } }))], target, {
      canonical: true,
    });
    const stats = ["", "a", "b", "c"].map((name) => fs.lstatSync(join(target, name)));
    expect(stats.map(({ mode }) => mode & 0o7777)).toEqual([0o555, 0o444, 0o555, 0o777]);
    expect(stats.map(({ mtimeMs }) => mtimeMs)).toEqual([1000, 1000, 1000, 1000]);
  });

  test("a listing says where each file's contents are", async () => {
    const nar = narOf(directory({ bin: directory({ run: file("hello", true) }), to: { target: "bin" } }));
    const lister = new NarLister();
    await parseNar(split(nar, 7), lister);
    const run = { type: "regular", size: 5, executable: true, narOffset: nar.indexOf("hello") };
    expect(listingToJson(lister.root)).toEqual({
      type: "directory",
      entries: { bin: { type: "directory", entries: { run } }, to: { type: "symlink", target: "bin" } },
    });
  });

  test("one file can be taken out", async () => {
    const nar = narOf(directory({ a: directory({ x: file("inner") }), x: file("outer") }));
    const extract = (path: string) => collect(extractFile(streamOf(nar), path as Bytes, () => new Error("absent")));
    expect(String(await extract("/a/x"))).toBe("inner");
    expect(String(await extract("/x"))).toBe("outer");
    await expect(extract("/a")).rejects.toThrow("absent");
  });

  test("an archive can be taken from the front of a longer stream", async () => {
    const nar = spell(...regular);
    const pieces: Uint8Array[] = [...split(Buffer.concat([nar, Buffer.from("the rest")]), 13)];
    const taken = takeNar({ read: async () => pieces.shift(), unread: (piece) => void pieces.unshift(piece) });
    expect(await collect(taken)).toEqual(nar);
    expect(String(Buffer.concat(pieces))).toBe("the rest");
  });

  test("the case hack keeps apart names that differ only in case, and is undone when archiving", async () => {
    const nar = narOf(directory({ Doc: file("1"), doc: directory({ A: file("2"), a: file("3") }) }));
    const target = join(scratch(), "out");
    await restoreNar([nar], target, { caseHack: true });
    expect(fs.readFileSync(join(target, "doc~nix~case~hack~1/a~nix~case~hack~1"), "utf8")).toBe("3");
    expect(Buffer.concat([...dumpNar(withoutCaseHack(new DiskTree(target)))])).toEqual(nar);
  });
});

describe("guards", () => {
  test.each([
    ["climbs out", () => folder(["..", folder(["escaped", regular])]), "invalid file name '..'"],
    ["has a slash", () => folder(["../escaped", regular]), "invalid file name"],
    ["is absolute", (root: string) => folder([`${root}/escaped`, regular]), "invalid file name"],
    ["is empty", () => folder(["", regular]), "invalid file name ''"],
    ["holds a zero byte", () => folder(["a\0b", regular]), "invalid file name"],
    [
      "repeats a link's",
      (root: string) => folder(["a", link(root)], ["a", folder(["escaped", regular])]),
      "not sorted",
    ],
  ])("an entry whose name %s writes nothing outside the target", async (_, fields, message) => {
    const root = scratch();
    await expect(restoreNar([spell(...fields(root))], join(root, "out"))).rejects.toThrow(message);
    expect(fs.readdirSync(root)).toEqual(["out"]);
  });

  test.each([[regular], [folder(["escaped", regular])]])(
    "nothing is written through a link at the target",
    async (node) => {
      const root = scratch({ "elsewhere/kept": "" });
      fs.symlinkSync(join(root, node === regular ? "elsewhere/escaped" : "elsewhere"), join(root, "out"));
      await expect(restoreNar([spell(...node)], join(root, "out"))).rejects.toThrow(/exists/);
      expect(fs.readdirSync(join(root, "elsewhere"))).toEqual(["kept"]);
    },
  );

  const nested = (depth: number): string[] => (depth === 1 ? regular : folder(["d", nested(depth - 1)]));

  test.each([
    [spell(...nested(65)), "nesting exceeds maximum depth of 64"],
    [spell(...folder(["n".repeat(256), regular])), "too long"],
    [spell(...link("t".repeat(4096))), "too long"],
    [spell("(", 2 ** 50), "too long"],
    [spell("(", "type", "regular", "contents", 2 ** 60), "out of range"],
    [spell("(", "type", "regular", "contents", 2 ** 40), "unexpected end-of-file"],
    [spell(...regular, "more"), "more data after its end"],
    [spell(...regular).fill(1, 30, 31), "too long"],
    [spell(...regular).fill(1, 23, 24), "non-zero padding"],
    [Buffer.from("plain text, of some length"), "doesn't look like a Nix archive"],
  ])("archive %# is refused, with its reason", async (nar, message) => {
    await expect(parseNar([nar], {})).rejects.toThrow(message);
  });

  test("an archive at every limit is accepted", async () => {
    const lister = new NarLister();
    await parseNar([spell(...folder(["d", nested(63)], ["n".repeat(255), link("t".repeat(4095))]))], lister);
    expect(lister.root).toMatchObject({ type: "directory", entries: { size: 2 } });
  });

  test("a damaged archive is refused, or else is the one spelling of some tree", async () => {
    const root = scratch();
    let count = 0;
    const property = fc.asyncProperty(anyTree, anyDamage, async (tree, damage) => {
      const nar = damage(narOf(tree));
      const error = await parseNar(split(nar, 50), {}).catch((error) => error);
      if (error) return isFirnError(error, "bad-format");
      await restoreNar([nar], join(root, String(++count)));
      return narAt(join(root, String(count))).equals(nar);
    });
    await fc.assert(property, { seed: 2, numRuns: 1500 });
  });
});
