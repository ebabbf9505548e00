import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeText, encodeText } from "../../src/base/bytes.ts";
import { packageFile } from "../../src/base/package.ts";
import { parseEnvironment, type ShellEnvironment } from "../../src/shell/environment.ts";
import { environmentScript } from "../../src/shell/environment-script.ts";
import { scratch } from "../support/scratch.ts";

/** Has Bash read the script as a standard environment's setup, and records what that leaves. */
function roundTrip(environment: ShellEnvironment, redirects = new Map<string, string>()) {
  const stdenv = scratch({ setup: encodeText(environmentScript(environment, { redirects, temporary: "/tmp" })) });
  const out = join(stdenv, "out");
  const { stderr } = spawnSync("/bin/bash", [packageFile("src/shell/record-environment.bash"), out], {
    env: { stdenv },
    cwd: stdenv,
  });
  expect(String(stderr)).toBe("");
  return parseEnvironment(readFileSync(out), out);
}

test("any text stays text in variables, arrays and keys, even if it is not UTF-8", () => {
  const pieces = [
    "'",
    '"',
    "\\",
    "$(exit 1)",
    "`exit 1`",
    "\n",
    "]",
    "&",
    "*",
    " ",
    "é",
    "\udcff",
    "\x01",
    "\x7f",
    "\ndeclare -a v0=",
  ];
  const text = fc.oneof(
    fc.array(fc.constantFrom(...pieces)).map((parts) => parts.join("")),
    fc.uint8Array({ min: 1 }).map((bytes) => decodeText(Buffer.from(bytes))),
  );
  const variable = fc.oneof(
    fc.record({ type: fc.constantFrom("var" as const, "exported" as const), value: text }),
    fc.record({ type: fc.constant("array" as const), value: fc.array(text) }),
    fc.record({ type: fc.constant("associative" as const), value: fc.dictionary(text.filter(Boolean), text) }),
  );
  const variables = Object.fromEntries(
    fc.sample(variable, { seed: 1, numRuns: 120 }).map((each, index) => [`v${index}`, each]),
  );
  const recorded = roundTrip({ variables, bashFunctions: {} }).variables;
  for (const [name, each] of Object.entries(variables)) expect(recorded[name]).toEqual(each);
});

test("functions survive, with their redirections and here-documents", () => {
  const first = roundTrip({
    variables: { shellHook: { type: "var", value: "f() { cat <<X\n'}\nX\n}; g() { :; } >&2" } },
    bashFunctions: {},
  });
  const { bashFunctions } = roundTrip({ variables: {}, bashFunctions: first.bashFunctions });
  expect(bashFunctions.f).toContain("<<X\n'}\nX");
  expect(bashFunctions.g).toContain("1>&2");
});

test("a folder that stands in for a store path stays text, whatever its name", () => {
  const folder = "/home/o'x/$(exit 1)";
  const environment = {
    variables: { out: { type: "var", value: "/store/out/lib" } },
    bashFunctions: { f: "echo '/store/out'\n" },
  } as const;
  expect(roundTrip(environment, new Map([["/store/out", folder]])).variables.out?.value).toBe(`${folder}/lib`);
});

test.each([
  { variables: { "x;exit": { type: "var", value: "" } }, bashFunctions: {} },
  { variables: {}, bashFunctions: { "f;exit": ":" } },
  [],
])("%j is refused as a recorded environment", (json) => {
  expect(() => parseEnvironment(Buffer.from(JSON.stringify(json)), "/x-env")).toThrow(
    "'/x-env' does not hold a recorded",
  );
});
