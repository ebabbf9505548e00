import fc from "fast-check";
import { expect, test } from "vitest";
import type { Bytes } from "../../src/base/bytes.ts";
import { isFirnError } from "../../src/base/errors.ts";
import { algorithmOf, parseHash, parseHashWithFormat, printHash, printPrefixedHash } from "../../src/formats/hash.ts";
import { Hasher, hashBytes } from "../../src/formats/hashing.ts";
import { anyAlgorithm, anyHash } from "../support/formats.ts";
import { anyBytes, anyDamage } from "../support/trees.ts";

const anyFormat = fc.constantFrom("base16", "nix32", "base64", "sri");

test.each([
  ["md5", "md5-kAFQmDzST7DWlj99KOF/cg=="],
  ["sha1", "sha1-qZk+NkcGgWq6PiVxeFDCbJzQ2J0="],
  ["sha256", "sha256-ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0="],
  ["sha512", "sha512-3a81oZNherrMQXNJriBBMRLm+k6JqX6iCp7u5ktV05ohkpkqJ0/BqDa6PCOj/uu9RU1EI2Q86A4qmslPpUyknw=="],
  ["blake3", "blake3-ZDezrDhGUTP/tjt1JzqNtUjFWEZdedsD/TWcbNW9nYU="],
] as const)("%s gives its standard digest of 'abc'", (algorithm, expected) => {
  expect(printHash(hashBytes(algorithm, "abc" as Bytes), "sri")).toBe(expected);
});

test("base 32 is Nix's own", () => {
  const hash = hashBytes("sha256", "abc" as Bytes);
  expect(printHash(hash, "nix32")).toBe("1b8m03r63zqhnjf7l5wnldhh7c134ap5vpj0850ymkq1iyzicy5s");
});

test("any hash survives a round trip through any format", () => {
  const property = fc.property(anyHash, anyFormat, (hash, format) => {
    expect(parseHashWithFormat(printHash(hash, format), algorithmOf(hash))).toEqual({ hash, format });
    expect(parseHash(format === "sri" ? printHash(hash, format) : printPrefixedHash(hash, format))).toBe(hash);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("hashing in pieces equals hashing at once", () => {
  const property = fc.property(anyAlgorithm, fc.array(anyBytes()), (algorithm, pieces) => {
    const hasher = pieces.reduce((each, piece) => each.update(Buffer.from(piece, "latin1")), new Hasher(algorithm));
    expect(hasher.finish()).toBe(hashBytes(algorithm, pieces.join("") as Bytes));
  });
  fc.assert(property, { seed: 2 });
});

test("a damaged hash is read or properly refused", () => {
  const property = fc.property(anyHash, anyFormat, anyDamage, (hash, format, damage) => {
    const text = damage(Buffer.from(printHash(hash, format))).toString("latin1");
    const parse = () => parseHash(text, algorithmOf(hash));
    try {
      parse();
    } catch (error) {
      return isFirnError(error);
    }
    return parse().length === hash.length;
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
});

test.each([
  ["abcd", "does not include a type"],
  ["sha256:abcd", "wrong length"],
  ["sha3:abcd", "unknown hash algorithm 'sha3'"],
  [`sha256:${"e".repeat(52)}`, "invalid character"],
  [`sha256:${"z".repeat(52)}`, "invalid base-32 hash"],
  ["sha256-YWJj", "invalid SRI hash"],
])("'%s' is refused", (text, message) => {
  expect(() => parseHash(text)).toThrow(message);
});
