import fc from "fast-check";
import { expect, test } from "vitest";
import { show } from "./support.ts";

const names = Array.from({ length: 40 }, (_, index) => `k${index}`);

test("any chain of updates gives each name the value and the position of its last set", () => {
  const check = (sets: string[][], leftFirst: boolean, removed: string[]) => {
    const lines = sets.map((set, index) => `{ ${set.map((name) => `${name} = ${index + 1};`).join(" ")} }`);
    const chain = leftFirst ? lines.reduce((all, line) => `(${all}\n// ${line})`) : lines.join("\n// ");
    const last = (name: string) => (removed.includes(name) ? 0 : sets.findLastIndex((set) => set.includes(name)) + 1);
    const each = (body: string) => `map (name: ${body}) [ "${names.join('" "')}" ]`;
    const code = `let set = removeAttrs (${chain}) [ ${removed.map((name) => `"${name}"`).join(" ")} ];
      facts = _: [ (${each("set.${name} or 0")}) (${each("(builtins.unsafeGetAttrPos name set).line or 0")}) ];
      in builtins.toJSON [ (facts 1) (builtins.attrNames set) (facts 2) ]`;
    const facts = [names.map(last), names.map(last)];
    const printed = show("import ./a.nix", { files: { "a.nix": code } });
    expect(JSON.parse(JSON.parse(printed))).toEqual([facts, names.filter(last).sort(), facts]);
  };
  const set = fc.oneof(fc.subarray(names), fc.subarray(names, { maxLength: 3 }));
  const sets = fc.array(set, { minLength: 1, maxLength: 20, size: "max" });
  fc.assert(fc.property(sets, fc.boolean(), fc.subarray(names, { maxLength: 1 }), check), { seed: 6, numRuns: 200 });
});

test("the arguments of one function are a new set each time", () => {
  expect(show("let f = { a }: a; in map builtins.functionArgs [ f f ]")).toBe("[ { a = false; } { a = false; } ]");
});
