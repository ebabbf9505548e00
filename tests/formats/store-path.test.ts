import fc from "fast-check";
import { expect, test } from "vitest";
import { built, opaque, parseDerivedPath, printDerivedPath } from "../../src/formats/derived-path.ts";
import * as paths from "../../src/formats/store-path.ts";
import { anyPathName, anyStorePath } from "../support/formats.ts";

const STORE = "/nix/store";
const HASH = "0".repeat(32);

test("any store path survives being taken apart", () => {
  const property = fc.property(anyStorePath, (path) => {
    expect(paths.parseStorePath(STORE, `${STORE}/${paths.hashPartOf(path)}-${paths.nameOf(path)}`)).toBe(path);
    expect(paths.storePathFromBaseName(STORE, paths.baseNameOf(path))).toBe(path);
    expect(paths.splitStorePath(STORE, `${path}/bin/x`)).toEqual({ storePath: path, rest: "/bin/x" });
  });
  fc.assert(property, { seed: 1 });
});

test("any derived path survives a round trip", () => {
  const outputs = fc.oneof(fc.constant("all" as const), fc.array(anyPathName, { minLength: 1 }));
  const property = fc.property(anyStorePath, outputs, fc.constantFrom("^", "!"), (path, wanted, separator) => {
    for (const derived of [opaque(path), built(`${path}.drv` as paths.StorePath, wanted)]) {
      expect(parseDerivedPath(STORE, printDerivedPath(derived, separator), separator)).toEqual(derived);
    }
  });
  fc.assert(property, { seed: 2 });
});

test.each([
  [`/nix/storeroom/${HASH}-a`, "is not in the Nix store"],
  [`${STORE}/${HASH}-a/b`, "is not in the Nix store"],
  [`${STORE}/${HASH}-a/../..`, "is not in the Nix store"],
  [`${STORE}/abc-a`, "too short"],
  [`${STORE}/${"e".repeat(32)}-a`, "illegal base-32 character 'e'"],
  [`${STORE}/${HASH}-`, "must not be empty"],
  [`${STORE}/${HASH}-..`, "is not valid"],
  [`${STORE}/${HASH}-a b`, "illegal character ' '"],
  [`${STORE}/${HASH}-${"a".repeat(212)}`, "no longer than 211"],
])("path %# is refused", (path, message) => {
  expect(() => paths.parseStorePath(STORE, path)).toThrow(message);
  expect(paths.tryParseStorePath(STORE, path)).toBeUndefined();
});
