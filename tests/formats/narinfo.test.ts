import fc from "fast-check";
import { expect, test } from "vitest";
import { FirnError } from "../../src/base/errors.ts";
import { parseCacheInfo, parseNarInfo, printNarInfo } from "../../src/formats/narinfo.ts";
import { anyContentAddress, anyStorePath, hashOf } from "../support/formats.ts";

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const sortedSet = (arbitrary) => fc.uniqueArray(arbitrary).map((items) => items.sort());

const anyNarInfo = fc.record({
  path: anyStorePath,
  narHash: hashOf("sha256"),
  narSize: fc.integer({ min: 1 }),
  references: sortedSet(anyStorePath),
  deriver: maybe(anyStorePath),
  ultimate: fc.constant(false),
  signatures: sortedSet(fc.stringMatching(/^[a-z]{1,5}:[A-Za-z0-9]{4}$/)),
  ca: maybe(anyContentAddress),
  download: fc.record({
    url: fc.stringMatching(/^nar\/[a-z0-9]{1,9}(\?a=b:c)?$/),
    compression: fc.constantFrom("xz", "none"),
    fileHash: maybe(hashOf("sha256")),
    fileSize: maybe(fc.nat()),
  }),
});

const parse = (text: string) => parseNarInfo("/nix/store", text, "x.narinfo");
const SMALLEST = `StorePath: /nix/store/${"a".repeat(32)}-x\nURL: x\nNarHash: sha256:${"0".repeat(52)}\nNarSize: 8\n`;

test("a narinfo reads back as it was written", () => {
  fc.assert(
    fc.property(anyNarInfo, (info) => void expect(parse(printNarInfo(info))).toEqual(info)),
    { seed: 1 },
  );
});

test("a narinfo needs four fields, and is bzip2 unless it says otherwise", () => {
  expect(parse(SMALLEST).download.compression).toBe("bzip2");
  expect(parse(SMALLEST.replaceAll("\n", "\r\n").trim())).toEqual(parse(SMALLEST));
  expect(() => parse(SMALLEST.replace(/NarHash.*\n/, ""))).toThrow(
    "NAR info file 'x.narinfo' is corrupt: NarHash missing",
  );
  expect(() => parse(`${SMALLEST}NarSize: 9\n`)).toThrow("extra NarSize");
  expect(() => parse("<html>")).toThrow("expecting ':' at line 1");
});

test("a signature cannot smuggle in a field", () => {
  expect(() => printNarInfo({ ...parse(SMALLEST), signatures: ["a:b\nURL: elsewhere"] })).toThrow("holds a line break");
});

test("a damaged narinfo gives a value or a proper error", () => {
  const damage = fc.tuple(fc.nat(), fc.nat(20), fc.string({ unit: "binary", maxLength: 5 }));
  fc.assert(
    fc.property(anyNarInfo, damage, (info, [place, cut, inserted]) => {
      const text = printNarInfo(info);
      const at = place % text.length;
      try {
        expect(parse(text.slice(0, at) + inserted + text.slice(at + cut)).narSize).toBeGreaterThan(0);
      } catch (error) {
        expect(error).toBeInstanceOf(FirnError);
      }
    }),
    { seed: 2, numRuns: 500 },
  );
});

test("nix-cache-info gives the store directory, the priority and mass queries", () => {
  const text = "StoreDir: /nix/store\nstray line\nWantMassQuery: 1\nPriority: 40\n";
  expect(parseCacheInfo(text)).toEqual({ storeDir: "/nix/store", wantMassQuery: true, priority: 40 });
});
