import { symlinkSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FirnError } from "../../../src/base/errors.ts";
import type { Assignment } from "../../../src/base/settings/config-file.ts";
import { loadSettings, splitSearchPath } from "../../../src/base/settings/load.ts";
import { SETTINGS } from "../../../src/base/settings/settings.ts";
import { testContext } from "../../support/context.ts";
import { writeFiles } from "../../support/scratch.ts";

const USER = "home/.config/nix";

function load(files: Record<string, string | Uint8Array>, env = {}, overrides: Assignment[] = []) {
  const context = testContext();
  writeFiles(context.cwd, files);
  const settings = loadSettings({ ...context, env: { ...context.env, ...env } }, overrides);
  return { settings, warnings: context.emitted.map((event) => event.type === "message" && event.text) };
}

test("each source overrides or extends those before it", () => {
  const add = (name: string) => `extra-allowed-uris = ${name}`;
  const { settings } = load(
    {
      "etc/nix.conf": add("system"),
      "etc/firn.conf": add("system-firn"),
      [`${USER}/nix.conf`]: add("user"),
      [`${USER}/firn.conf`]: add("user-firn"),
    },
    { NIX_CONFIG: add("variable"), FIRN_CONFIG: add("variable-firn") },
    [{ name: "extra-allowed-uris", value: "flag" }],
  );
  expect(settings.text("allowed-uris")).toBe("system system-firn user user-firn variable variable-firn flag");
});

test("NIX_USER_CONF_FILES replaces the user's files, and its first entry wins", () => {
  const context = testContext();
  writeFiles(context.cwd, { a: "cores = 1", b: "cores = 2\nlog-lines = 2", [`${USER}/nix.conf`]: "timeout = 9" });
  const env = { NIX_USER_CONF_FILES: `${context.cwd}/a:${context.cwd}/b` };
  expect(loadSettings({ ...context, env }).overrides()).toEqual({ cores: 1, "log-lines": 2 });
});

test("only what the user changed counts as set by the user", () => {
  const { settings } = load({ "etc/nix.conf": "cores = 1\ntimeout = 5", [`${USER}/nix.conf`]: "timeout = 6" });
  expect(settings.setByUser()).toEqual(["timeout"]);
});

test("includes are relative to their file, and only !include may be missing", () => {
  const files = {
    "etc/nix.conf": "include a/b.conf\n!include none",
    "etc/a/b.conf": "include c",
    "etc/a/c": "cores = 7",
  };
  expect(load(files).settings.get("cores")).toBe(7);
  expect(() => load({ "etc/nix.conf": "include none" })).toThrow(
    /file ".*etc\/none" included from ".*nix.conf" not found/,
  );
});

test("a cycle of includes is an error, even through a link", () => {
  const context = testContext();
  writeFiles(context.cwd, { "etc/nix.conf": "include here/nix.conf" });
  symlinkSync(".", join(context.cwd, "etc/here"));
  expect(() => loadSettings(context)).toThrow("includes itself");
});

test("a file saved on Windows gives the same settings", () => {
  const text = "\ufeffcores = 3 # three\r\n\r\n\tsubstituters = a  b";
  for (const data of [Buffer.from(text), Buffer.from(text, "utf16le")])
    expect(load({ "etc/nix.conf": data }).settings.overrides()).toEqual({ cores: 3, substituters: ["a", "b"] });
});

test("a bad line or value is named with its place", () => {
  expect(() => load({ "etc/nix.conf": "\ncores=3" })).toThrow(
    expect.objectContaining({
      message: expect.stringContaining("line 'cores=3'"),
      hint: expect.stringContaining("Line 2"),
    }),
  );
  expect(() => load({}, { NIX_CONFIG: "\ncores = many" })).toThrow(
    expect.objectContaining({
      message: "setting 'cores' has invalid value 'many'",
      trace: [{ message: "while reading NIX_CONFIG:2", always: true }],
    }),
  );
});

test("unknown, ineffective and gated settings each warn once", () => {
  const NIX_CONFIG = `accept-flake-config = true
    max-job = 1
    max-job = 2
    use-cgroups = true
    preallocate-contents = false
    experimental-features = nix-command flake no-url-literals`;
  const { settings, warnings } = load({}, { NIX_CONFIG });
  expect(warnings).toEqual([
    "unknown experimental feature 'flake'; did you mean 'flakes'?",
    expect.stringContaining("use 'lint-url-literals = fatal' setting instead"),
    "Ignoring setting 'accept-flake-config' because experimental feature 'flakes' is not enabled",
    "unknown setting 'max-job'; did you mean 'max-jobs'?",
    "the setting 'use-cgroups' has no effect: Firn confines builds with namespaces alone",
  ]);
  expect(settings.get("accept-flake-config")).toBe(false);
});

test("NIX_PATH beats the files and loses to flags, and NIX_REMOTE is only a default", () => {
  const env = { NIX_PATH: "a=/x:/y", NIX_REMOTE: "daemon" };
  const { settings } = load({ "etc/nix.conf": "nix-path = /z" }, env, [{ name: "extra-nix-path", value: "/w" }]);
  expect([settings.get("nix-path"), settings.get("store")]).toEqual([["a=/x", "/y", "/w"], "daemon"]);
  expect(load({ "etc/nix.conf": "store = /s" }, env).settings.get("store")).toBe("/s");
});

test("a search path is not split inside a URL", () => {
  const entries = [
    "a=https://h.example:8443/x.tar.gz",
    "b=flake:nixpkgs",
    "/plain",
    "c=flake:github:o/r",
    "channel:stable",
    "d=flake:git+https://h.example/r",
    "e=flake:nixpkgs",
    "f=./rel",
  ];
  expect(splitSearchPath(`:${entries.join(":")}::`)).toEqual(entries);
});

test("any bytes in nix.conf give settings or a proper error", () => {
  const context = testContext();
  const word = fc.oneof(
    fc.constantFrom(...Object.keys(SETTINGS), "__proto__", "constructor", "extra-substituters"),
    fc.constantFrom("=", "=", "#", "include", "!include", "nix.conf", "..", "true", "9K", "a=b", "\0", "\r", "<<<<<<<"),
    fc.string({ unit: "binary" }),
  );
  const line = fc.oneof(fc.array(word), fc.tuple(word, fc.constant("="), word)).map((words) => words.join(" "));
  const text = fc.array(line, { maxLength: 3 }).map((lines) => lines.join("\n"));
  fc.assert(
    fc.property(fc.oneof(text, text, fc.uint8Array()), (data) => {
      writeFiles(context.cwd, { "etc/nix.conf": data });
      try {
        expect(loadSettings(context).get("cores")).toBeTypeOf("number");
      } catch (error) {
        expect(error).toBeInstanceOf(FirnError);
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("a malformed line of tokens is not quoted", () => {
  expect(() => load({ "etc/nix.conf": "extra-access-tokens=example.org=secret" })).toThrow(
    /line 'extra-access-tokens\.\.\.' in/,
  );
});
