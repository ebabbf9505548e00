import { describe, expect, test } from "vitest";
import { failure, show } from "./support.ts";

describe("an expression has its value", () => {
  test.for([
    ["1 + 2 * 3 - 4 / 2", "5"],
    ["[ (-7 / 2) (7 / -2) (0 * -1) (1 / 2.0) (2 - -1) ]", "[ -3 -3 0 0.5 3 ]"],
    ["[ (9007199254740991 + 2) (9223372036854775807 - 9223372036854775806) ]", "[ 9007199254740993 1 ]"],
    ["9007199254740993 - 2 == 9007199254740991", "true"],
    ["[ (1 < 2) (2 <= 2) (1 > 2) (1.5 >= 1) ([ 1 2 ] < [ 1 3 ]) (./a < ./b) ]", "[ true true false true true true ]"],
    ["[ (!true || true) (false -> false -> false) (!{ a = 1; } ? b) ]", "[ true true true ]"],
    ["[ 1 ] ++ [ ] ++ [ 2 ]", "[ 1 2 ]"],
    ["{ a = 1; b = 2; } // { b = 3; c = 4; }", "{ a = 1; b = 3; c = 4; }"],
    ["let a = b + 1; b = c; c = 1; in a", "2"],
    ["let x = 1; in let inherit x; in let y = x; x' = y; in x'", "1"],
    ["let inherit (set) a b; set = { a = 1; b = a + 1; }; in b", "2"],
    ["rec { a = 1; b = a; ${toString a} = b; }", '{ "1" = 1; a = 1; b = 1; }'],
    ["rec { __overrides = { a = 2; }; a = 1; b = a; }.b", "2"],
    ["{ a.b = 1; a = { c = 2; }; a.d.e = 3; ${null} = 4; }", "{ a = { b = 1; c = 2; d = { e = 3; }; }; }"],
    ["{ s = { inherit ({ a = 1; }) a; }; s = { inherit ({ b = 2; }) b; }; }.s", "{ a = 1; b = 2; }"],
    ['[ ({ a = 1; }.a.b or 2) ({ or = 3; }.or) ({ a.b = 1; } ? a.${"b"}) (1 ? a) ]', "[ 2 3 true false ]"],
    ["let a = 1; in with { a = 2; b = 3; c = 4; }; with { c = 5; }; [ a b c ]", "[ 1 3 5 ]"],
    ['with throw "unused"; 1', "1"],
    ["with { a = 1; }; (x: [ (with { b = 2; }; a + b + x) ]) 3", "[ 6 ]"],
    ["(a: b: c: d: e: [ a b c d e ]) 1 2 3 4 5", "[ 1 2 3 4 5 ]"],
    ["let f = a: b: let c = a + b; in [ c ]; g = f 1; in [ (g 2) (g 3) ]", "[ [ 3 ] [ 4 ] ]"],
    ["({ a, b ? c, c ? a + 1, ... }@all: [ b all ]) { a = 1; z = 0; }", "[ 2 { a = 1; z = 0; } ]"],
    ["({ a ? 1 }: a) { a = null; }", "null"],
    ["{ n = 1; __functor = self: x: self.n + x; } 2", "3"],
    ["let { body = a; a = 1; }", "1"],
    ["let __sub = a: b: a + b; in 5 - 1", "6"],
    ['"a${"b${"c"}"}$${d}\\${e}\\n$"', '"abc$\\${d}\\${e}\\n$"'],
    ["''\n    a\n      ${\"b\"}\n\n    ''${c} ''' ''\\t\n  ''", "\"a\\n  b\\n\\n\\${c} '' \\t\\n\""],
    ['[ ./a/../b ./a/${"b"}.nix (./a + "/../c") ~/d a/b ]', "[ /code/b /code/a/b.nix /code/c /home/user/d /code/a/b ]"],
    ["x:x", '"x:x"'],
    ['builtins.stringLength "é"', "2"],
    ["[ 1.0e20 0.00001 123456.5 .5 ]", "[ 1e+20 1e-05 123456 0.5 ]"],
    ["/* a */ 1 # b\r+ 1", "2"],
  ])("%s", ([code, printed]) => expect(show(code)).toBe(printed));
});

describe("equality", () => {
  test("compares integers with floats, and ignores contexts", () => {
    expect(show('[ (1 == 1.0) ("${builtins.substring 0 0 "${./a}"}" == "") ([ 1 ] == [ 2 ]) ]')).toBe(
      "[ true true false ]",
    );
  });

  test("holds for a function only as the very same element", () => {
    expect(
      show("let f = x: x; s = { inherit f; }; in [ (f == f) ([ f ] == [ f ]) ([ s.f ] == [ s.f ]) (s == s) ]"),
    ).toBe("[ false true false true ]");
  });

  test("compares derivations by their output paths alone", () => {
    expect(show('let d = x: { type = "derivation"; outPath = "/a"; inherit x; }; in d 1 == d 2')).toBe("true");
  });
});

describe("a faulty expression is refused", () => {
  test.for([
    ["9223372036854775807 + 1", "integer overflow in adding 9223372036854775807 + 1"],
    ["1 / 0", "division by zero"],
    ['1 + "a"', "cannot add a string to an integer"],
    ['"${1}"', "cannot coerce an integer to a string: 1"],
    ['./a + "${./b}"', "a string that refers to a store path cannot be appended to a path"],
    ["if null then 1 else 2", "expected a Boolean but found null: null"],
    ["1 2", "attempt to call something which is not a function but an integer: 1"],
    ["let f = { a }: a; in f { }", "function 'f' called without required argument 'a'"],
    ["({ a }: a) { a = 1; b = 2; }", "function 'anonymous lambda' called with unexpected argument 'b'"],
    ["with { }; a", "undefined variable 'a'"],
    ['{ a = 1; ${"a" + ""} = 2; }', "dynamic attribute 'a' already defined at «string»:1:3"],
    ["let a = b; b = a; in a", "infinite recursion encountered"],
    ["let f = x: f x; in f 1", "stack overflow; max-call-depth exceeded"],
    ["let f = x: { next = f x; }; in f 1", "stack overflow; max-call-depth exceeded"],
    ["let s = { __functor = s; }; in s 1", "stack overflow; max-call-depth exceeded"],
    ["assert 1 > 2; 1", "assertion '(__lessThan 2 1)' failed"],
    [
      "assert { a = [ 1 ]; } == { a = [ 2 ]; }; 1",
      "an integer with value '1' is not equal to an integer with value '2'",
    ],
  ])("%s", ([code, message]) => expect(failure(code).message).toBe(message));

  test("even when it exhausts the stack without calling a function", () => {
    const chain = "(builtins.foldl' (a: b: { n = a.n + b; }) { n = 0; } (builtins.genList (n: n) 100000)).n";
    expect(failure(chain).message).toBe("stack overflow (possible infinite recursion)");
  });
});
