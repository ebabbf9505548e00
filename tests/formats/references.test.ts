import fc from "fast-check";
import { expect, test } from "vitest";
import { BASE32_ALPHABET } from "../../src/formats/base32.ts";
import { HashPartRewriter, ReferenceScanner } from "../../src/formats/references.ts";
import { hashPartOf, type StorePath } from "../../src/formats/store-path.ts";

const PATHS = [0, 1, 2].map((n) => `/nix/store/${BASE32_ALPHABET.slice(n)}${"z".repeat(n)}-x` as StorePath);
const HASH_PARTS = PATHS.map(hashPartOf);
const text = fc
  .array(fc.oneof(fc.constantFrom(...HASH_PARTS, "0123", "/", "\xff\0"), fc.string()))
  .map((parts) => parts.join(""));
const chunkSizes = fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1 });

function* cut(whole: string, sizes: number[]) {
  for (let at = 0, index = 0; at < whole.length; ) {
    const size = sizes[index++ % sizes.length]!;
    yield Buffer.from(whole.slice(at, at + size), "latin1");
    at += size;
  }
}

test("scanning finds exactly the paths whose hash part occurs, wherever the data is cut", () => {
  const property = fc.property(text, chunkSizes, (whole, sizes) => {
    const scanner = new ReferenceScanner(PATHS);
    for (const chunk of cut(whole, sizes)) scanner.update(chunk);
    expect([...scanner.found].sort()).toEqual(PATHS.filter((path) => whole.includes(hashPartOf(path))));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("rewriting replaces every occurrence and nothing else, wherever the data is cut", () => {
  const replacement = "a".repeat(32);
  const property = fc.property(text, chunkSizes, (whole, sizes) => {
    const rewriter = new HashPartRewriter(new Map([[HASH_PARTS[0]!, replacement]]));
    const pieces = [...[...cut(whole, sizes)].map((chunk) => rewriter.update(chunk)), rewriter.finish()];
    expect(Buffer.concat(pieces).toString("latin1")).toBe(whole.replaceAll(HASH_PARTS[0]!, replacement));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
