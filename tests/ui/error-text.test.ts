import { expect, test } from "vitest";
import type { ErrorReport, Frame } from "../../src/base/errors.ts";
import { errorText } from "../../src/ui/error-text.ts";
import { styleFor } from "../../src/ui/style.ts";

const show = (error: ErrorReport, showTrace = false) => errorText(error, styleFor(false), showTrace);
const own = (line: number): Frame => ({ message: `own ${line}`, location: { file: "/me/flake.nix", line, column: 1 } });
const input = (line: number, always = false): Frame => ({
  message: `input ${line}`,
  location: { file: "«nixpkgs»/lib.nix", line, column: 1, inInput: true },
  always,
});
const steps = (text: string) => text.match(/(?<=… ).*|\(.*\)/g);

test("an error has Nix's shape, with the source line, suggestions and a hint", () => {
  const location = { file: "/a.nix", line: 2, column: 4, excerpt: { before: "{", line: "\tx.fob", after: "" } };
  const error = { message: "attribute 'fob' missing", location, suggestions: ["a", "b", "c"], hint: "Look again." };
  expect(show({ ...error, trace: [own(9)] })).toBe(`error:
       … own 9
         at /me/flake.nix:9:1:

       error: attribute 'fob' missing
       at /a.nix:2:4:
            1| {
            2| \tx.fob
             | \t  ^
            3|
       Did you mean one of a, b or c?
       hint: Look again.`);
});

test("the user's own code comes first, and frames inside inputs are folded", () => {
  const trace = [input(4), { message: "builtin" }, input(3, true), own(2), input(1)];
  const text = show({ message: "boom", trace });
  expect(steps(text)).toEqual(["own 2", "input 3", "(3 frames inside inputs folded; use '--show-trace' to see them)"]);
  expect(text).not.toContain("nixpkgs");
  expect(steps(show({ message: "boom", trace }, true))).toEqual(["input 1", "own 2", "input 3", "builtin", "input 4"]);
});

test("a long trace keeps its start and the frames nearest the cause", () => {
  const trace = [9, 8, 7, 6, 5, 4, 3, 2, 1].map(own);
  expect(steps(show({ message: "boom", trace }))?.slice(0, -1)).toEqual(["own 1", "own 7", "own 8", "own 9"]);
});

test("recursion is shortened even in a full trace", () => {
  const trace = [own(3), ...Array.from({ length: 200_000 }, () => own(2)), own(1)];
  expect(steps(show({ message: "boom", trace }, true))).toEqual([
    "own 1",
    "own 2",
    "(199999 duplicate frames omitted)",
    "own 3",
  ]);
});

test("a very long source line is cut around the position", () => {
  const line = `${"a".repeat(5000)}X${"b".repeat(5000)}`;
  const [, , source, caret] = show({
    message: "",
    location: { file: "f", line: 1, column: 5001, excerpt: { line } },
  }).split("\n");
  expect(source!.length).toBeLessThan(200);
  expect(source![caret!.indexOf("^")]).toBe("X");
});
