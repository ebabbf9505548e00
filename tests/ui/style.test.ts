import fc from "fast-check";
import { expect, test } from "vitest";
import { sanitise, settledLine } from "../../src/ui/style.ts";

test.each([
  ["a window title", "a\x1b]0;title\x07b"],
  ["a clipboard write", "a\x1b]52;c;eA==\x1b\\b"],
  ["a cleared screen", "a\x1b[2J\x1b[Hb"],
  ["the alternate screen", "a\x1b[?1049hb"],
  ["a reset", "a\x1bcb"],
  ["another character set", "a\x1b(0\x0eb"],
  ["a device control string", "a\x1bPtmux;x\x1b\\b"],
  ["8-bit controls", "a\x9b2J\x9d0;title\x9cb"],
  ["backspaces and bells", "a\b\x07b"],
])("%s is removed from a line", (_, line) => {
  expect(sanitise(line, true)).toBe("ab");
});

test("colours stay only where wanted, and end with the line", () => {
  expect(sanitise("\x1b[31mred", true)).toBe("\x1b[31mred\x1b[0m");
  expect(sanitise("\x1b[31mred\t☃", false)).toBe("red\t☃");
});

test("no mix of fragments leaves any control but a colour", () => {
  const piece = fc.constantFrom("\x1b", "[", "]", "0", ";", "m", "J", "?", "\x07", "\\", "\x9b", "\r", "a", " ");
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 20 }), (pieces) => {
      expect(sanitise(pieces.join(""), true).replace(/\x1b\[[0-9;]*m/g, "")).toMatch(/^[ -~]*$/);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test("a line that redraws itself counts as its last state", () => {
  expect(settledLine("10%\r50%\r100%\r")).toBe("100%");
});
