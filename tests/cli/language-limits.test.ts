import { describe, expect, test } from "vitest";
import { Machine } from "../support/machine.ts";

const evaluate = ["nix-instantiate", "--eval", "--strict"];

describe("nesting", () => {
  test("far beyond real use still evaluates", async () => {
    const deep = `${"(".repeat(5000)}1${")".repeat(5000)}${" + 1".repeat(50_000)}`;
    const recursive = "let f = n: if n == 0 then 0 else 1 + f (n - 1); in f 9000";
    const chain = "(builtins.foldl' (a: b: { n = a.n + 1; }) { n = 0; } (builtins.genList (n: n) 100000)).n";
    const machine = new Machine({ "default.nix": `[ (${deep}) (${recursive}) ${chain} ]` });
    expect(await machine.ok(evaluate)).toBe("[ 50001 9000 100000 ]");
  });

  test.for([
    ["lists", "[".repeat(1_000_000), "nested too deeply"],
    ["strings", '"${'.repeat(1_000_000), "nested too deeply"],
    ["attribute paths", `{ a${".a".repeat(1_000_000)} = 1; }`, "nested too deeply"],
    ["JSON", `builtins.fromJSON "${"[".repeat(1_000_000)}"`, "nested more than 10000 levels deep"],
    ["regular expressions", `builtins.match "${"(".repeat(1_000_000)}" ""`, "nested more than 1000 levels deep"],
    ["calls", "let f = x: [ (f x) ] == f x; in f 1", "max-call-depth exceeded"],
  ])("of %s past the limit is a clear error", async ([, code, message]) => {
    expect(await new Machine({ "default.nix": code }).fails(evaluate)).toContain(message);
  });
});
