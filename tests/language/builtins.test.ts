import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FirnError } from "../../src/base/errors.ts";
import { printString } from "../../src/language/print/literals.ts";
import { failure, show, testEvaluator } from "./support.ts";

const SEED = { seed: 2034, numRuns: 150 };
const builtins = (code: string) => `with builtins; ${code}`;

describe("a builtin gives its result", () => {
  test.for([
    [
      'map typeOf [ 1 1.0 "" ./. null true [ ] { } map ]',
      '[ "int" "float" "string" "path" "null" "bool" "list" "set" "lambda" ]',
    ],
    [
      "[ (floor (-1.5)) (ceil 1.2) (bitAnd 12 10) (bitOr 12 10) (bitXor (-1) 4611686018427387904) ]",
      "[ -2 2 8 14 -4611686018427387905 ]",
    ],
    ["toString [ 1 [ ] 0.5 null true false [ ./a { __toString = _: ''s''; } ] ]", '"1 0.500000  1  /code/a s"'],
    ["[ (functionArgs derivation) ([ builtins.head ] == [ builtins.head ]) ]", "[ { outputs = true; } false ]"],
    ["toString 0.0078125", '"0.007812"'],
    ['[ (substring 1 2 "abcd") (substring 2 (-1) "abcd") (substring 9 1 "a") ]', '[ "bc" "cd" "" ]'],
    ['replaceStrings [ "ab" "a" "" "z" ] [ "1" "2" "-" (throw "lazy") ] "abac"', '"12-c-"'],
    [
      'map baseNameOf [ "a/b/" "/" "a//" ./c ] ++ map dirOf [ "a" "/a" "a/b/" ./c ]',
      '[ "b" "" "" "c" "." "/" "a/b" /code ]',
    ],
    [
      '[ (parseDrvName "a-b-1.0-c") (compareVersions "1.0pre" "1.0") (splitVersion "1.2b") ]',
      '[ { name = "a-b"; version = "1.0-c"; } -1 [ "1" "2" "b" ] ]',
    ],
    ["length (map throw (genList throw 3))", "3"],
    [
      "[ (foldl' sub 0 [ 1 2 ]) (elem 2 [ 1 2 ]) (any isInt [ ]) (all isInt [ ]) (concatMap tail [ [ 1 2 ] [ 3 4 ] ]) ]",
      "[ -3 true false true [ 2 4 ] ]",
    ],
    [
      "[ (partition isInt [ 1 null ]) (groupBy typeOf [ 1 null 2 ]) ]",
      "[ { right = [ 1 ]; wrong = [ null ]; } { int = [ 1 2 ]; null = [ null ]; } ]",
    ],
    [
      "catAttrs ''key'' (genericClosure { startSet = [ { key = 5; } ]; operator = { key }: [ { key = key / 2; } { key = key * 1.0 - key; } ]; })",
      "[ 5 2 0 1 ]",
    ],
    [
      'listToAttrs [ { name = "a"; value = 1; } { name = "a"; } { name = "b"; value = null; } ]',
      "{ a = 1; b = null; }",
    ],
    [
      '[ (removeAttrs { a = 1; b = 2; } [ "a" "z" ]) (intersectAttrs { a = 0; c = 0; } { a = 1; b = 2; }) ]',
      "[ { b = 2; } { a = 1; } ]",
    ],
    [
      "zipAttrsWith (name: values: [ name ] ++ values) [ { a = 1; } { a = 2; b = 3; } ]",
      '{ a = [ "a" 1 2 ]; b = [ "b" 3 ]; }',
    ],
    [
      "[ (mapAttrs (name: n: name + toString n) { a = 1; }) (functionArgs ({ a, b ? 1 }: a)) ]",
      '[ { a = "a1"; } { a = false; b = true; } ]',
    ],
    [
      'map (v: (tryEval v).success) [ (throw "") (assert false; 1) <missing> [ (throw "") ] ]',
      "[ false false false true ]",
    ],
    [
      'toJSON { b = [ 1.0 1.0e15 0.00001 ]; a = "é\\n"; c.outPath = "x"; }',
      printString('{"a":"é\\n","b":[1.0,1e+15,1e-05],"c":"x"}'),
    ],
    [
      "map typeOf (fromJSON ''[1, 1.0, 9223372036854775807, -9223372036854775809]'')",
      '[ "int" "float" "int" "float" ]',
    ],
    ['fromJSON \'\'{"a": 1, "a": "\\ud83d\\ude00"}\'\'', '{ a = "😀"; }'],
    ["fromTOML ''a = 9007199254740993\n[b]\nc = [1.0, 'é']''", '{ a = 9007199254740993; b = { c = [ 1 "é" ]; }; }'],
    [
      'convertHash { hash = hashString "md5" ""; hashAlgo = "md5"; toHashFormat = "sri"; }',
      '"md5-1B2M2Y8AsgTpgAmY7PhCfg=="',
    ],
    ['[ (getEnv "GREETING") (getEnv "UNSET") nixVersion ]', '[ "hello" "" "2.34.8" ]'],
  ])("%s", ([code, printed]) => expect(show(builtins(code))).toBe(printed));
});

describe("a builtin refuses bad input", () => {
  test.for([
    ["elemAt [ 1 ] 1", "'builtins.elemAt' called with index 1 on a list of size 1"],
    ["genList throw 1000000000000", "cannot create list of size 1000000000000"],
    ['tryEval (abort "x")', "evaluation aborted with the following error message: 'x'"],
    ['sort lessThan [ 1 "a" ]', 'cannot compare a string with an integer; values are "a" and 1'],
    ['getAttr "${./a}" { }', "is not allowed to refer to a store path"],
    ['getAttr "a b" { }', "attribute '\"a b\"' missing"],
    ['toFile "a b" ""', "-a b' is not a valid store path: name 'a b' contains illegal character ' '"],
    ["toJSON map", "cannot convert the built-in function 'map' to JSON"],
    ['toJSON (substring 0 1 "é")', "incomplete UTF-8 string; last byte: 0xC3"],
    ['fromJSON "[1,\\n]"', "parse error at line 2, column 1: expected a value"],
    ["fromJSON ''\"\\u0000\"''", "contains null bytes"],
    ['fromTOML "a = 1979-05-27"', "while parsing TOML: Dates and times are not supported"],
    ['match "a{2,1}" ""', "invalid regular expression 'a{2,1}'"],
  ])("%s", ([code, message]) => expect(failure(builtins(code)).message).toContain(message));
});

describe("regular expressions are POSIX ones", () => {
  test.for([
    ['match "([[:alpha:]]+)-(x)?([]\\\\]*)" "ab-]\\\\"', '[ "ab" null "]\\\\" ]'],
    ['[ (match "a" "ab") (match ".." "é") (match "a.b" "a\\nb") ]', "[ null [ ] [ ] ]"],
    ['match "((a)|(b))*(c*)?" "ab"', '[ "b" "a" "b" "" ]'],
    ['split "(a|ab)" "abc"', '[ "" [ "ab" ] "c" ]'],
    ['split "b*" "abc"', '[ "" [ ] "a" [ ] "" [ ] "c" [ ] "" ]'],
  ])("%s", ([code, printed]) => expect(show(builtins(code))).toBe(printed));
});

test("toXML writes sets, lists, functions and escapes as Nix does", () => {
  const xml = `<?xml version='1.0' encoding='utf-8'?>
<expr>
  <attrs>
    <attr name="&lt;">
      <list>
        <string value="&#xA;\t" />
        <null />
        <function>
          <attrspat ellipsis="1" name="all">
            <attr name="a" />
          </attrspat>
        </function>
      </list>
    </attr>
  </attrs>
</expr>
`;
  expect(show('builtins.toXML { "<" = [ "\\n\\t" null ({ a, ... }@all: a) ]; }')).toBe(printString(xml));
});

describe("files", () => {
  const files = {
    "a.nix": "{ b = import ./lib; here = __curPos.line; }",
    "lib/default.nix": "builtins.trace ./. 1",
    "scoped.nix": "x",
  };

  test("are imported once, with paths relative to themselves", () => {
    const { show, logged } = testEvaluator({ files });
    expect(show("[ (import ./a.nix) (import <here/lib>) (scopedImport { x = 2; } ./scoped.nix) ]")).toBe(
      "[ { b = 1; here = 1; } 1 2 ]",
    );
    expect(logged).toEqual(["trace: /code/lib"]);
  });

  test("that are missing are explained by the host", () => {
    const fail = () => {
      throw new FirnError("not tracked by Git");
    };
    for (const code of ["import ./z", "builtins.readFileType ./z"]) {
      expect(failure(code, { host: { readFile: fail, readLink: fail } }).message).toBe("not tracked by Git");
    }
  });

  test("can be read, listed and looked for", () => {
    const code = '[ (readFile ./scoped.nix) (readDir ./lib) (pathExists ./z) (pathExists "/code/a.nix/") ]';
    expect(show(builtins(code), { files })).toBe('[ "x" { "default.nix" = "regular"; } false false ]');
  });

  test("give the position of an attribute through updates, removals and maps", () => {
    const positions = `let a = { x = 1; };
      b = { x = 2; y = 3; };
      line = set: (builtins.unsafeGetAttrPos "x" set).line or null;
    in map line [ (b // a) (a // b) (a // removeAttrs b [ "x" ]) (a // { z = 1; } // builtins.mapAttrs (_: v: v) b) ]`;
    expect(show("import ./p.nix", { files: { "p.nix": positions } })).toBe("[ 1 2 1 null ]");
  });
});

test("pure evaluation sees nothing of the machine", () => {
  const code = '[ (builtins ? currentSystem) (builtins ? currentTime) (builtins.getEnv "GREETING") ]';
  expect(show(code, { settings: { "pure-eval": true } })).toBe('[ false false "" ]');
  expect(failure("~/a", { settings: { "pure-eval": true } }).message).toContain("can not be resolved in pure mode");
});

test("a failed value is not evaluated again", () => {
  const { show, logged } = testEvaluator();
  show('let x = builtins.trace "once" (throw ""); in map (v: (builtins.tryEval v).success) [ x x ]');
  expect(logged).toEqual(["trace: once"]);
});

describe("for any input", () => {
  const { show } = testEvaluator();

  test("sort is stable and agrees with JavaScript's", () => {
    const check = (numbers: number[]) => {
      const sorted = numbers.toSorted((a, b) => Math.trunc(a / 10) - Math.trunc(b / 10));
      expect(show(`toString (builtins.sort (a: b: a / 10 < b / 10) [ ${numbers.join(" ")} ])`)).toBe(
        `"${sorted.join(" ")}"`,
      );
    };
    fc.assert(fc.property(fc.array(fc.nat(99), { maxLength: 60, size: "max" }), check), SEED);
  });

  test("integers behave as 64-bit ones", () => {
    const int = fc.oneof(fc.bigInt(-(2n ** 63n) + 1n, 2n ** 63n - 1n), fc.bigInt(-(2n ** 32n), 2n ** 32n));
    const operations = { "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b };
    const check = (a, b, sign) => {
      fc.pre(b !== 0n);
      const exact = operations[sign](a, b);
      const run = () => show(`(${a}) ${sign} (${b})`);
      if (BigInt.asIntN(64, exact) === exact) expect(run()).toBe(String(exact));
      else expect(run).toThrow("integer overflow");
    };
    fc.assert(fc.property(int, int, fc.constantFrom(...Object.keys(operations)), check), SEED);
  });

  test("JSON survives a round trip", () => {
    const check = (data) => {
      const json = JSON.stringify(data);
      fc.pre(!/\\u0000|\d{16}/.test(json));
      const same = `let value = fromJSON ${printString(json)}; in fromJSON (toJSON value) == value`;
      expect(show(builtins(same))).toBe("true");
    };
    fc.assert(fc.property(fc.jsonValue({ stringUnit: "grapheme", maxDepth: 4 }), check), SEED);
  });

  test("// keeps the names of both sets and the values of the right one", () => {
    const set = fc.dictionary(fc.stringMatching(/^[a-d]{1,8}$/), fc.nat(9), { maxKeys: 40, size: "max" });
    const nix = (record) =>
      `{ ${Object.keys(record)
        .sort()
        .map((name) => `${name} = ${record[name]}; `)
        .join("")}}`;
    const check = (a, b) => void expect(show(`${nix(a)} // ${nix(b)}`)).toBe(nix({ ...a, ...b }));
    fc.assert(fc.property(set, set, check), SEED);
  });
});

test("a float in JSON has the digits that Nix gives it, even where fewer would do", () => {
  const floats = "[ 6.19516 518.91798 1.8527377088e21 0.1 0.0001 0.00001 100.0 1.0e15 (0 - 2.5) 0.0 ]";
  expect(show(`builtins.toJSON ${floats}`)).toBe(
    '"[6.1951599999999996,518.9179799999999,1.8527377088000001e+21,0.1,0.0001,1e-05,100.0,1e+15,-2.5,0.0]"',
  );
});
