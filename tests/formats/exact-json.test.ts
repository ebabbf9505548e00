import { expect, test } from "vitest";
import { parseExactJson, printExactJson } from "../../src/formats/exact-json.ts";

const roundTrip = (text: string) => printExactJson(parseExactJson(text, "it"));

test("numbers keep their spelling, and strings that look like numbers stay strings", () => {
  const text = String.raw`[1.0,"1.0\\",9007199254740993,"\"1.0",-0.0,1e+100]`;
  expect(roundTrip(text)).toBe(text);
});

test("a string of millions of escapes is read whole", () => {
  expect(parseExactJson(`"${"\\n".repeat(9e6)}"`, "it")).toHaveLength(9e6);
});

test("values may be nested 1000 deep and no deeper", () => {
  const nested = (depth: number) => `${'{"a":'.repeat(depth)}1.0${"}".repeat(depth)}`;
  expect(roundTrip(nested(1000))).toBe(nested(1000));
  expect(() => roundTrip(nested(100_000))).toThrow("it is nested more than 1000 deep");
});
