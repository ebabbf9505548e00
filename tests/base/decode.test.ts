import { expect, test } from "vitest";
import { decodeUserFile } from "../../src/base/decode.ts";

const TEXT = "name = café ☃ 😀\nsecond = line\n";
const wide = (text: string) => Buffer.from(text, "utf16le");

test.each([
  ["plain UTF-8", Buffer.from(TEXT)],
  ["a byte-order mark", Buffer.from(`\ufeff${TEXT}`)],
  ["CRLF", Buffer.from(TEXT.replaceAll("\n", "\r\n"))],
  ["bare CR", Buffer.from(TEXT.replaceAll("\n", "\r"))],
  ["UTF-16 as PowerShell writes it", wide(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`)],
  ["big-endian UTF-16", wide(`\ufeff${TEXT}`).swap16()],
  ["UTF-16 with no mark", wide(TEXT)],
  ["big-endian UTF-16 with no mark", wide(TEXT).swap16()],
])("a file with %s reads as the clean one", (_, data) => {
  expect(decodeUserFile(data, "file")).toBe(TEXT);
});

test("empty and tiny files are text", () => {
  expect([[], [0x61], [0xff, 0xfe]].map((bytes) => decodeUserFile(Buffer.from(bytes), "file"))).toEqual(["", "a", ""]);
});

test("bytes that are not UTF-8 are kept", () => {
  expect(decodeUserFile(Buffer.from("caf\xe9", "latin1"), "file")).toBe("caf\udce9");
});

test("UTF-32 and truncated UTF-16 are refused by name", () => {
  expect(() => decodeUserFile(Buffer.of(0xff, 0xfe, 0, 0, 0x61, 0, 0, 0), "a.conf")).toThrow("'a.conf' is UTF-32");
  expect(() => decodeUserFile(wide("\ufeffabc").subarray(0, -1), "a.conf")).toThrow("ends in half a character");
});

test("a merge conflict is named with its line", () => {
  const text = "{\r\n<<<<<<< HEAD\r\n1\r\n=======\r\n2\r\n>>>>>>> main\r\n}";
  expect(() => decodeUserFile(Buffer.from(text), "flake.lock")).toThrow("merge-conflict markers, from line 2");
});
