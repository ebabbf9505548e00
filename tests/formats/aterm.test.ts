import fc from "fast-check";
import { expect, test } from "vitest";
import { type Bytes, bufferOf, bytesOf } from "../../src/base/bytes.ts";
import { isFirnError } from "../../src/base/errors.ts";
import { parseDerivation, printDerivation } from "../../src/formats/aterm.ts";
import { staticOutputPaths } from "../../src/formats/derivation.ts";
import { sealDerivation, withOutputPaths } from "../../src/formats/derivation-hash.ts";
import { anyAlgorithm, anyContentAddress, anyPathName, anyStorePath } from "../support/formats.ts";
import { DEP, TOP, TOP_DEV, TOP_OUT } from "../support/known-derivations.ts";
import { anyBytes, anyDamage } from "../support/trees.ts";

const STORE = "/nix/store";

const text = fc.oneof(anyBytes(), fc.string({ unit: fc.constantFrom(...'\\"\n\r\tn,)]') }) as fc.Arbitrary<Bytes>);
const sorted = <T>(item: fc.Arbitrary<T>, minLength = 0) =>
  fc.uniqueArray(item, { minLength, maxLength: 3 }).map((items) => items.sort());
const mapOf = <K, V>(key: fc.Arbitrary<K>, value: fc.Arbitrary<V>) =>
  fc.array(fc.tuple(key, value), { maxLength: 4 }).map((pairs) => new Map(pairs));

const anyDerivation = fc.record({
  name: fc.constant("name"),
  outputs: mapOf(
    anyPathName,
    fc.oneof(
      fc.record({ kind: fc.constant("input-addressed"), path: anyStorePath }),
      fc.record({ kind: fc.constant("fixed"), address: anyContentAddress }),
      fc.record({
        kind: fc.constantFrom("floating", "impure"),
        method: fc.constantFrom("nar", "flat"),
        algorithm: anyAlgorithm,
      }),
      fc.record({ kind: fc.constant("deferred") }),
    ),
  ),
  inputDrvs: mapOf(anyStorePath, sorted(anyPathName, 1)),
  inputSrcs: sorted(anyStorePath),
  system: text,
  builder: text,
  args: fc.array(text, { maxLength: 3 }),
  env: mapOf(text, text),
});

test("any derivation survives a round trip", () => {
  const property = fc.property(anyDerivation, (derivation) => {
    expect(parseDerivation(STORE, "name", printDerivation(STORE, derivation))).toEqual(derivation);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("derivations get the text, path and outputs that Nix gives them", () => {
  const dep = sealDerivation(STORE, parseDerivation(STORE, "dep", DEP.text), () => expect.unreachable());
  const top = withOutputPaths(STORE, parseDerivation(STORE, "top", TOP.text), () => dep.hash);
  expect(dep.drvPath).toBe(DEP.path);
  expect(Object.fromEntries(staticOutputPaths(STORE, top))).toEqual({ out: TOP_OUT, dev: TOP_DEV });
  expect(sealDerivation(STORE, top, () => dep.hash)).toMatchObject({ drvPath: TOP.path, text: TOP.text });
});

test("damaged text is read or properly refused", () => {
  const property = fc.property(anyDerivation, anyDamage, (derivation, damage) => {
    const damaged = bytesOf(damage(bufferOf(printDerivation(STORE, derivation))));
    try {
      return parseDerivation(STORE, "name", damaged).name === "name";
    } catch (error) {
      return isFirnError(error);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 1500 });
});

test("a string of very many escapes is read whole", () => {
  const value = '\\"'.repeat(100_000);
  const long = printDerivation(STORE, { ...parseDerivation(STORE, "dep", DEP.text), args: [value as Bytes] });
  expect(parseDerivation(STORE, "dep", long).args[0] === value).toBe(true);
});
