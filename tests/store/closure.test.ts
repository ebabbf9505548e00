import { expect, test } from "vitest";
import { closureOf, referencesFirst } from "../../src/store/closure.ts";
import { BUILDER, DEP, DEP_OUT, TOP } from "../support/known-derivations.ts";
import { addObject, testStore } from "./stores.ts";

test("a closure lists references first, and can go backwards and through outputs", async () => {
  const store = await testStore({}, "store=/nix/store").open();
  await store.addTexts([BUILDER, DEP, TOP]);
  await addObject(store, "dep", { path: DEP_OUT, deriver: DEP.path });
  const closure = async (path, options?) => [...(await closureOf(store, [path], options)).keys()];

  expect(await closure(TOP.path)).toEqual([BUILDER.path, DEP.path, TOP.path]);
  expect(await closure(DEP.path, { referrers: true })).toEqual([DEP.path, TOP.path]);
  expect(await closure(TOP.path, { includeOutputs: true })).toEqual([BUILDER.path, DEP.path, TOP.path, DEP_OUT]);
  expect(await closure(DEP_OUT, { includeDerivers: true })).toEqual([BUILDER.path, DEP.path, DEP_OUT]);
});

test("a chain of any length can be sorted", () => {
  const chain = Array.from({ length: 100_000 }, (_, n) => String(n));
  const sorted = referencesFirst(chain, (path) => [path, String(Number(path) + 1)]);
  expect(sorted.join()).toBe(chain.reverse().join());
});
