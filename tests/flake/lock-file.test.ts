import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FirnError } from "../../src/base/errors.ts";
import { Events } from "../../src/base/events.ts";
import { Settings } from "../../src/base/settings/settings.ts";
import { fingerprintOf } from "../../src/flake/fingerprint.ts";
import { parseLockFile, printLockFile } from "../../src/flake/lock-file.ts";
import { checkFollows, describeChanges, emptyLockFile, findInput } from "../../src/flake/lock-graph.ts";
import { anyDamage } from "../support/trees.ts";

const FIXTURE = readFileSync(join(import.meta.dirname, "fixtures/flake-0.1.0.lock"), "utf8");
const reader = { events: new Events(), settings: new Settings() };
const parse = (data: string | Uint8Array) => parseLockFile(reader, Buffer.from(data), "flake.lock");

function edited(change: (json) => unknown) {
  const json = JSON.parse(FIXTURE);
  change(json);
  return JSON.stringify(json);
}

test("the lock file that release 0.1.0 wrote opens whole, and is written again byte for byte", () => {
  const root = parse(FIXTURE);
  expect(printLockFile(root)).toBe(FIXTURE);
  expect(findInput(root, ["tools", "base"])).toBe(findInput(root, ["base"]));
  expect(findInput(root, ["data"]).lock).toMatchObject({ isFlake: false, locked: { input: { type: "file" } } });
  expect(findInput(root, ["sub"]).lock.parent).toEqual([]);
});

test("a fingerprint is the one that Nix gives", () => {
  const input = {
    type: "git",
    url: "file:///r",
    rev: "035b3e989a340943e24add5dbe348775bc63077c",
    revCount: 1,
    lastModified: 1797734331,
  };
  expect(fingerprintOf({ input, dir: "" }, emptyLockFile())).toBe(
    "c59730a3339291354b9fba37ac4da43585af20d3eec7584d44198111a8a5a8ee",
  );
});

test("versions 5 and 6 are read, and a later one is refused", () => {
  const version5 = edited((json) => {
    const { narHash, ...locked } = json.nodes.base.locked;
    Object.assign(json, { version: 5 }).nodes.base = { ...json.nodes.base, locked, info: { narHash } };
  });
  expect(printLockFile(parse(version5))).toBe(FIXTURE);
  expect(printLockFile(parse(edited((json) => Object.assign(json, { version: 6 }))))).toBe(FIXTURE);
  expect(() => parse(edited((json) => Object.assign(json, { version: 8 })))).toThrow(/unsupported version 8/);
});

test("a byte-order mark, CRLF, UTF-16 and blank lines change nothing", () => {
  const saved = `\ufeff\r\n${FIXTURE.replaceAll("\n", "\r\n").trimEnd()}`;
  for (const encoding of ["utf8", "utf16le"] as const)
    expect(printLockFile(parse(Buffer.from(saved, encoding)))).toBe(FIXTURE);
});

test.each([
  [
    "merge-conflict markers",
    FIXTURE.replace('  "version": 7', '<<<<<<< HEAD\n  "version": 7\n=======\n  "version": 6\n>>>>>>> other'),
    /merge-conflict markers, from line/,
  ],
  ["nothing", "", /it is empty/],
  ["a missing node", edited(({ nodes }) => delete nodes.base), /missing node 'base'/],
  [
    "a cycle",
    edited(({ nodes }) => Object.assign(nodes.base, { inputs: { up: "root" } })),
    /cycle of inputs: root -> base -> root/,
  ],
  ["a field of the wrong type", edited(({ nodes }) => Object.assign(nodes.base, { flake: "no" })), /nodes.base.flake/],
  [
    "an input that is not pinned",
    edited(({ nodes }) => Object.assign(nodes.base, { locked: nodes.base.original })),
    /unlocked input/,
  ],
])("a lock file with %s is refused by name", (_, text, reason) => {
  expect(() => parse(text)).toThrow(reason);
});

test("inputs may be nested 500 deep and no deeper", () => {
  const chain = (length: number) =>
    edited(({ nodes }) => {
      for (let at = 1; at < length; at++)
        nodes[`n${at}`] = { ...nodes.base, inputs: at + 1 < length ? { next: `n${at + 1}` } : {} };
      nodes.root.inputs.next = "n1";
    });
  expect(printLockFile(parse(chain(500)))).toContain("next_499");
  expect(() => parse(chain(20_000))).toThrow(/more than 500 deep/);
});

test("changes are listed by input, with their dates", () => {
  const after = edited(({ nodes }) => {
    delete nodes.root.inputs.data;
    Object.assign(nodes.root.inputs, { extra: ["base"] });
    Object.assign(nodes.base.locked, { rev: "c".repeat(40), lastModified: 1_800_000_000 });
  });
  const base = (digit: string) => `'github:example/base/${digit.repeat(40)}'`;
  expect(
    describeChanges(parse(FIXTURE), parse(after))
      .replace(/\?narHash=[^']*/g, "")
      .split("\n"),
  ).toEqual([
    "• Updated input 'base':",
    `    ${base("a")} (2023-11-14)`,
    `  → ${base("c")} (2027-01-15)`,
    "• Removed input 'data'",
    "• Added input 'extra':",
    "    follows 'base'",
  ]);
});

test("a damaged lock file gives a lock file or a proper error", () => {
  const property = fc.property(anyDamage, (damage) => {
    try {
      const root = parse(damage(Buffer.from(FIXTURE)));
      checkFollows(root);
      describeChanges(emptyLockFile(), root);
    } catch (error) {
      expect(error).toBeInstanceOf(FirnError);
    }
  });
  fc.assert(property, { seed: 8, numRuns: 500 });
});

test("an input may be called 'constructor'", () => {
  const text = printLockFile(parse(edited(({ nodes }) => Object.assign(nodes.root.inputs, { constructor: ["base"] }))));
  expect(findInput(parse(text), ["constructor"]).lock).toEqual(findInput(parse(text), ["base"]).lock);
});

test("a chain of follows may be 500 long and no longer", () => {
  const chain = (length: number) =>
    edited(({ nodes }) => {
      for (let at = 1; at < length; at++) nodes.root.inputs[`f${at}`] = [at + 1 < length ? `f${at + 1}` : "base"];
    });
  expect(findInput(parse(chain(500)), ["f1"])).toBeDefined();
  expect(() => checkFollows(parse(chain(20_000)))).toThrow(/more than 500 'follows'/);
});
