import { describe, expect, test } from "vitest";
import { failure, show, testEvaluator } from "./support.ts";

const withDerivations = (code: string) => `let
  make = attrs: derivation ({ name = "a"; system = "x86_64-linux"; builder = "/bin/sh"; } // attrs);
  lib = make { outputs = [ "lib" "dev" ]; };
in ${code}`;

describe("a derivation gets the path that Nix 2.34 gives it", () => {
  test.for([
    ["(make { }).drvPath", "/nix/store/7g5giqf764p3y3zv7a8rqsy9sqqq5kw4-a.drv"],
    [
      '(make { args = [ 1 "é\\n" ]; list = [ true null 0.5 ]; __ignoreNulls = true; gone = null; }).drvPath',
      "/nix/store/sa6igxhv1h3q9vnl48i16d4zkql7n6kd-a.drv",
    ],
    [
      '(make { input = lib.dev; script = builtins.toFile "s" "text"; }).outPath',
      "/nix/store/qrzqy94icl70iskg94wf6hm5scnbdirc-a",
    ],
    ["(make { input = lib.drvPath; }).outPath", "/nix/store/slryn9hal8phl6m0wmhfzmzn8a4b6rcm-a"],
    [
      '(make { __structuredAttrs = true; outputs = [ "out" ]; data = { b = [ 1.5 lib ]; a = null; }; }).drvPath',
      "/nix/store/i09w7yx623klcbiyrzkmnv4pwbs2ya7a-a.drv",
    ],
    [
      '(make { outputHashMode = "recursive"; outputHash = "sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU="; }).outPath',
      "/nix/store/vvg4vb767vrnsqhb7ih58v4a5gq4iyy4-a",
    ],
    ["(make { __contentAddressed = true; }).outPath", "/1lkr3hf7h81b3swyci7g48si90viks3cn4y6rmjbpfzl7gxd9j4n"],
    [
      '(import <nix/fetchurl.nix> { url = "https://example.org/a.tar"; sha1 = "da39a3ee5e6b4b0d3255bfef95601890afd80709"; unpack = true; }).drvPath',
      "/nix/store/cbyb489s7r6cfyhmgn775957a1swr9sk-a.tar.drv",
    ],
    [
      '(import <nix/fetchurl.nix> { url = "https://example.org/a"; hash = "sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU="; }).drvPath',
      "/nix/store/w66kahlsin7r865n8n8wsqczifzg1cv0-a.drv",
    ],
  ])("%s", ([code, path]) => {
    expect(show(withDerivations(code), { settings: { "experimental-features": ["ca-derivations"] } })).toBe(
      `"${path}"`,
    );
  });
});

test("a derivation is written only once one of its paths is needed", () => {
  const { show, stored } = testEvaluator();
  expect(show(withDerivations("[ lib.outputName lib.dev.lib.dev.outputName (builtins.length lib.all) ]"))).toBe(
    '[ "lib" "dev" 2 ]',
  );
  expect(stored.size).toBe(0);
  show(withDerivations("[ lib.outPath lib.dev.outPath ]"));
  expect(stored.size).toBe(1);
});

test("a .drv file can be imported", () => {
  expect(show(withDerivations("(import lib.drvPath).lib == lib"))).toBe("true");
});

test("a string carries what it depends on through the builtins", () => {
  const string = 'builtins.replaceStrings [ "x" ] [ "${lib.dev}" ] (builtins.substring 0 1 "x${lib}${lib.drvPath}")';
  expect(show(withDerivations(`builtins.attrValues (builtins.getContext (${string}))`))).toBe(
    '[ { allOutputs = true; outputs = [ "dev" "lib" ]; } ]',
  );
});

test("a string that is doubled again and again does not double its context", () => {
  const doubled = `builtins.foldl' (s: _: s + s) (builtins.substring 0 0 "\${lib}") (builtins.genList (n: n) 200)`;
  expect(show(withDerivations(`builtins.attrValues (builtins.getContext (${doubled}))`))).toBe(
    '[ { outputs = [ "lib" ]; } ]',
  );
});

describe("a faulty derivation is refused", () => {
  test.for([
    ['make { name = "a b"; }', "invalid derivation name: name 'a b' contains illegal character ' '"],
    ['make { builder = ""; }', "required attribute 'builder' missing"],
    ['make { outputs = [ "out" "out" ]; }', "duplicate derivation output 'out'"],
    ["make { bad = { }; }", "cannot coerce a set to a string"],
    ["make { __contentAddressed = true; }", "experimental Nix feature 'ca-derivations' is disabled"],
    ['make { script = builtins.toFile "s" "${lib}"; }', "may not reference derivations"],
  ])("%s", ([code, message]) => expect(failure(withDerivations(`(${code}).drvPath`)).message).toContain(message));
});

test("import from a derivation can be forbidden", () => {
  const { message } = failure(withDerivations("import lib"), { settings: { "allow-import-from-derivation": false } });
  expect(message).toMatch(/cannot build '.*-a\.drv\^lib' during evaluation/);
});

test("structured attributes given as JSON must be an object", () => {
  const code = '(derivation { name = "a"; system = "s"; builder = "b"; __json = "[]"; }).drvPath';
  expect(failure(code).message).toBe("cannot process __json attribute: it must be a JSON object");
});

test.for([
  '(derivation { name = "café"; system = "s"; builder = "b"; }).drvPath',
  'builtins.toFile "café" ""',
  'builtins.hashString "café" ""',
  'builtins.convertHash { hash = "café"; toHashFormat = "sri"; }',
])("the error for %s spells the word as it was written", (code) => {
  expect(failure(code).message).toContain("'café'");
});
