import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { CodePacks } from "../../src/evaluation/thread/code-packs.ts";
import { testEvaluator } from "../language/support.ts";
import { scratch } from "../support/scratch.ts";

/** Large enough to be worth a pack. */
const source = (result: string) => `let padding = "${"x".repeat(70_000)}"; in ${result}`;

/** Evaluates a file as one run of Firn would, and says whether it had to be compiled. */
function run(folder: string, code: string, { path = "/project/a.nix", build = "one", settings = {} } = {}) {
  const codeCache = new CodePacks(folder, build);
  const keep = vi.spyOn(codeCache, "keep");
  const value = testEvaluator({ files: { [path]: code }, settings, host: { codeCache } }).show(`import ${path}`);
  codeCache.flush();
  return [value, keep.mock.calls.length > 0 ? "compiled" : "cached"];
}

test("a file is compiled once, wherever it is, until it or Firn changes", () => {
  const folder = scratch();
  expect(run(folder, source("./b"))).toEqual(["/project/b", "compiled"]);
  expect(run(folder, source("./b"), { path: "/moved/a.nix" })).toEqual(["/moved/b", "cached"]);
  expect(run(folder, source("./c"))).toEqual(["/project/c", "compiled"]);
  expect(run(folder, source("./b"), { build: "two" })).toEqual(["/project/b", "compiled"]);
});

test("settings that forbid a file's syntax apply to a file that was compiled without them", () => {
  const folder = scratch();
  run(folder, source("http://a"));
  expect(() => run(folder, source("http://a"), { settings: { "lint-url-literals": "fatal" } })).toThrow("URL literals");
});

test("a damaged pack never gives a wrong value, and is replaced", () => {
  const check = (at: number, truncate: boolean) => {
    const folder = scratch();
    run(folder, source("1 + 2"));
    const pack = join(folder, readdirSync(folder)[0]);
    const data = readFileSync(pack);
    data[at] ^= 0x41;
    writeFileSync(pack, truncate ? data.subarray(0, at) : data);
    expect(run(folder, source("1 + 2"))[0]).toBe("3");
    expect(run(folder, source("1 + 2"))).toEqual(["3", "cached"]);
  };
  fc.assert(fc.property(fc.oneof(fc.nat(39), fc.nat(300)), fc.boolean(), check), { seed: 6, numRuns: 40 });
});

test("the number of packs is bounded", () => {
  const folder = scratch();
  for (let count = 0; count < 40; count++) run(folder, source(String(count)));
  expect(readdirSync(folder)).toHaveLength(32);
});

test("a folder that cannot be written is no error", () => {
  const folder = join(scratch({ file: "" }), "file/code");
  expect(run(folder, source("1"))).toEqual(["1", "compiled"]);
});
