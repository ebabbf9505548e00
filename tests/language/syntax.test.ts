import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { type Bytes, toBytes } from "../../src/base/bytes.ts";
import { NixError } from "../../src/language/errors.ts";
import { printExpression } from "../../src/language/print/expression.ts";
import { printString } from "../../src/language/print/literals.ts";
import { failure, show, testEvaluator } from "./support.ts";

const SEED = { seed: 2034, numRuns: 400 };
const { ev } = testEvaluator({ settings: { "experimental-features": ["pipe-operators"] } });

function parsed(code: string) {
  const { expression, source } = ev.parse(code as Bytes, "/code" as Bytes);
  return printExpression(expression, source);
}

describe("operators group as in Nix", () => {
  test.for([
    ["a -> b -> c || a && !b == c", "(a -> (b -> (c || (a && ((! b) == c)))))"],
    ["a // b // c ++ a ++ b", "(a // (b // (c ++ (a ++ b))))"],
    ["-a b + !c + a", "((__sub 0 (a b)) + (! (c + a)))"],
    ["a - b - c * a <= b", "(! (__lessThan b (__sub (__sub a b) (__mul c a))))"],
    ["a.b or c a ? b.c", "((((a).b or (c) a)) ? b.c)"],
    ["a |> b c |> a", "(a (b c a))"],
    ["a <| b <| c", "(a (b c))"],
    ["a/b / c-d -1", "(__sub (__div /code/a/b c-d) 1)"],
  ])("%s", ([code, grouped]) => expect(parsed(`with { }; ${code}`)).toBe(`(with { }; ${grouped})`));
});

describe("a syntax error says what is wrong, and where", () => {
  test.for([
    ["{ a = 1 }", "syntax error, unexpected '}', expecting ';'", 1, 9],
    ["1 == 2 == 3", "syntax error, unexpected '=='", 1, 8],
    ['[\r\n  "abc', "syntax error, unexpected end of file: this string has no end", 2, 3],
    ["{ a.b = 1;\n a.b = 2; }", "attribute 'a.b' already defined at «string»:1:3", 2, 2],
    ["{ a, b, a }: 1", "duplicate formal function argument 'a'", 1, 9],
    ['let ${"a" + ""} = 1; in 1', "dynamic attributes not allowed in let", 1, 1],
    ["if true then 1 else unused", "undefined variable 'unused'", 1, 21],
    ["./a/", "path has a trailing slash", 1, 5],
    ["9223372036854775808", "invalid integer '9223372036854775808'", 1, 1],
    ["1 |> toString", "experimental Nix feature 'pipe-operators' is disabled", 1, 3],
    ["\ufeff{ }", "syntax error, unexpected byte-order mark", 1, 1],
    ["{\0 \0}\0", "syntax error, the text is UTF-16", 1, 1],
    ["{\n<<<<<<< HEAD\n}", "syntax error, unexpected merge-conflict marker", 2, 1],
  ] as const)("%j", ([code, message, line, column]) => {
    expect(failure(code)).toMatchObject({ message: expect.stringContaining(message), location: { line, column } });
  });
});

test("a long run of names that is almost a path or a URL is scanned once", () => {
  const run = "a+".repeat(200_000);
  expect(failure(`${run}a/ ]`).message).toBe("syntax error, unexpected ']'");
  expect(failure(`${run}_:]`).message).toContain("syntax error, unexpected ':'");
});

test("line ends become \\n in quoted strings, and stay in indented ones", () => {
  expect(show("[ \"a\r\nb\"\r\n''a\r\n'' ]")).toBe('[ "a\\nb" "a\\r\\n" ]');
});

test("the lint settings warn about literals or refuse them", () => {
  const { show, logged } = testEvaluator({ settings: { "lint-short-path-literals": "warn" } });
  expect([show("[ a/b ./c ]"), logged]).toEqual(["[ /code/a/b /code/c ]", [expect.stringContaining("'a/b'")]]);
  expect(failure("http://a", { settings: { "lint-url-literals": "fatal" } }).message).toContain(
    "URL literals are disallowed",
  );
});

describe("for any input", () => {
  const name = fc.constantFrom("a", "b", "c'");
  const { expression } = fc.letrec((tie) => {
    const e = tie("expression");
    const form = (print, ...parts) => fc.tuple(...parts).map((values) => `(${print(...values)})`);
    const operator = fc.constantFrom("+", "-", "*", "<", ">=", "==", "&&", "->", "//", "++");
    return {
      expression: fc.oneof(
        { maxDepth: 4 },
        fc.oneof(name, fc.nat(9).map(String), fc.constantFrom("true", "null", "./p", "[ ]", '"s"')),
        form((x, op, y) => `${x} ${op} ${y}`, e, operator, e),
        form((f, x) => `${f} ${x}`, e, e),
        form((n, x) => `${n}: ${x}`, name, e),
        form((n, x, y) => `{ ${n} ? ${x}, ... }@z: ${y}`, name, e, e),
        form((n, x, y) => `let ${n} = ${x}; in ${y}`, name, e, e),
        form((n, x, y) => `rec { ${n}.d = ${x}; inherit (${y}) e; }`, name, e, e),
        form((x, n, y) => `(${x}).${n} or ${y}`, e, name, e),
        form((x, y) => `with ${x}; [ ${y} ]`, e, e),
        form((x, y, z) => `if ${x} then ${y} else ${z}`, e, e, e),
      ),
    };
  });
  const program = expression.map((code) => `let a = 1; b = { a = 2; }; c' = x: x; in ${code}`);
  const outcome = (code: string) => {
    try {
      return show(code).replace(/:1:\d+/g, "");
    } catch (error) {
      expect(error).toMatchObject({ kind: "evaluation" });
      return "error";
    }
  };

  test("a printed tree parses to the same tree, and has the same value", () => {
    const check = (code) => {
      expect(parsed(parsed(code))).toBe(parsed(code));
      expect(outcome(parsed(code))).toBe(outcome(code));
    };
    fc.assert(fc.property(program, check), { ...SEED, numRuns: 200 });
  });

  test("a printed string reads back as itself", () => {
    const text = fc.string({ unit: fc.constantFrom(..."$\\{}\"'\n\r\t né") });
    const check = (each) => void expect(ev.evaluate(toBytes(printString(each)), "/" as Bytes)).toBe(toBytes(each));
    fc.assert(fc.property(text, check), SEED);
  });

  test("the parser gives a tree or a located error", () => {
    const pieces =
      "let in with rec inherit or if then else a 1 1. ./a ~/ <a> a:b ... ${ '' ''\\ $ /* */ // -> |> \n \0 \xff";
    const token = fc.constantFrom(...pieces.split(" "), ...'{}[]();:,.=@?!-/#"\\ ');
    const soup = fc.array(token, { maxLength: 12 }).map((tokens) => tokens.join(""));
    const damaged = fc.tuple(program, fc.nat(), fc.nat(5), soup).map(([code, at, cut, inserted]) => {
      return code.slice(0, at % code.length) + inserted + code.slice((at % code.length) + cut);
    });
    const check = (code) => {
      try {
        parsed(code);
      } catch (error) {
        expect(error).toBeInstanceOf(NixError);
        expect(ev.explain(error).location?.line).toBeGreaterThan(0);
      }
    };
    fc.assert(fc.property(fc.oneof(soup, damaged), check), { ...SEED, numRuns: 3000 });
  });
});
