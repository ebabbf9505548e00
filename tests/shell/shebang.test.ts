import { expect, test } from "vitest";
import { readScriptCall } from "../../src/shell/shebang.ts";
import { scratch } from "../support/scratch.ts";

function argumentsOf(program: string, contents: string | Buffer) {
  return readScriptCall(program, ["script", "own"], scratch({ script: contents }))?.args;
}

test("double backticks quote a word, across lines too, and a longer run stands for one backtick fewer", () => {
  const script =
    "#!nix\n// note\n#! nix shell --expr ``\n#! nix   { a = `1; } ``\n#!nix ``x ```y`` `` `` -c sh\ncode\n#! nix late";
  expect(argumentsOf("nix", script)).toEqual([
    "shell",
    "--expr",
    "\n  { a = `1; }",
    "x ``y",
    "",
    "-c",
    "sh",
    "script",
    "own",
  ]);
});

test("the lines for nix-shell may be anywhere, and are quoted as in a shell", () => {
  const script = `#!nix-shell\ncode\n#! nix-shell -p 'a "b"' "c \\" d"e f\\ g ''\n#!nix-shell -i sh`;
  expect(argumentsOf("nix-shell", script)).toEqual(["-p", 'a "b"', 'c " de', "f g", "", "-i", "sh"]);
});

const CLEAN = "#!/usr/bin/env nix\n#! nix shell .#é -c sh\n";
test.each([
  ["a byte-order mark", `\ufeff${CLEAN}`],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
  ["a blank line", CLEAN.replace("\n", "\n\n")],
  ["no final newline", CLEAN.trim()],
])("a script with %s means the same as the clean one", (_, contents) => {
  expect(argumentsOf("nix", contents)).toEqual(["shell", ".#é", "-c", "sh", "script", "own"]);
});

test.each([
  ["nix", "#! nix shell $HOME", "unsupported unquoted character in nix shebang: $"],
  ["nix", "#! nix shell #x", "cannot start with #"],
  ["nix", "#! nix shell `x`", "single backtick"],
  ["nix", "#! nix shell ``x", "unterminated quoted string"],
  ["nix", "echo", "no '#! nix' line"],
  ["nix-shell", "#! nix-shell -p 'x", "unterminated quote"],
])("%s refuses the line %s", (program, line, message) => {
  expect(() => argumentsOf(program, `#!x\n${line}\n`)).toThrow(message);
});

test("a file that does not start with #! is no script", () => {
  expect(argumentsOf("nix-shell", "# a comment\n{ }")).toBeUndefined();
});
