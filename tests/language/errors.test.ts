import { describe, expect, test } from "vitest";
import { failure, REVEALED, testEvaluator, UNHASHED } from "./support.ts";

describe("an error", () => {
  test("has its place, its source line and the chain that led there", () => {
    const files = {
      "a.nix":
        'let\n  check = n: builtins.addErrorContext "while checking" n.size;\nin { it = check { sise = 1; }; }\n',
    };
    const error = failure("(import ./a.nix).it", { files });
    expect(error).toMatchObject({
      message: "attribute 'size' missing",
      suggestions: ["sise"],
      location: {
        file: "/code/a.nix",
        line: 2,
        column: 56,
        excerpt: { before: "let", line: expect.stringContaining("n.size") },
      },
    });
    expect(error.trace.map(({ message, location, always }) => [message, location?.line, always])).toEqual([
      ["while checking", undefined, true],
      ["while calling 'check'", 2, false],
      ["from call site", 3, false],
      ["while evaluating the attribute 'it'", 3, false],
    ]);
  });

  test("of infinite recursion is at the variable that closes the circle", () => {
    expect(failure("let a = { } // a; in a.b").location?.column).toBe(16);
  });

  test("counts the steps that a recursion repeats", () => {
    const { trace } = failure('let f = n: if n == 0 then throw "end" else f (n - 1); in f 50');
    expect(trace.map(({ message }) => message)).toContain("(99 duplicate frames omitted)");
  });

  test("shows only the start of a large value", () => {
    expect(failure("builtins.genList (n: n) 1000 // { }").message).toMatch(/^expected a set .* «990 items elided» \]$/);
  });

  test("leaves the evaluator as deep as it was", () => {
    const { show, failure } = testEvaluator();
    failure("let f = x: f x; in f 1");
    expect(show("let f = n: if n == 0 then 0 else f (n - 1); in f 190")).toBe("0");
  });
});

describe("an unhashed tree", () => {
  const inTree = (code: string) => {
    const files = { [`${UNHASHED}/default.nix`]: code, [`${UNHASHED}/lib/data`]: "text" };
    const evaluator = testEvaluator({ files, host: { resolveLookupEntry: () => UNHASHED } });
    return { ...evaluator, value: () => evaluator.show("import <here>") };
  };

  test("stays unhashed while its paths are only read, joined, compared and copied", () => {
    const code = `[ (builtins.readFile (./. + "/lib/data")) (baseNameOf ./lib) (dirOf ./lib == ./.) (./a < ./b)
      (builtins.hasContext "\${./lib}") __curPos.line ]`;
    const { value, revealed } = inTree(code);
    expect([value(), revealed]).toEqual(['[ "text" "lib" true true true 2 ]', []]);
  });

  test.for([
    ["toString ./lib", `"${REVEALED}/lib"`],
    ["baseNameOf ./.", `"${REVEALED.slice("/nix/store/".length)}"`],
    ['./. + "x"', `${REVEALED}x`],
    [`./lib == ${REVEALED}/lib`, "true"],
    ["__curPos.file", `"${REVEALED}/default.nix"`],
  ])("shows its true name in %s", ([code, printed]) => expect(inTree(code).value()).toBe(printed));

  test("is named in errors as the user knows it", () => {
    const { failure, revealed } = inTree("./lib // { }");
    const { message, location } = failure("import <here>");
    expect([message, location?.file, revealed]).toEqual([
      "expected a set but found a path: /home/project/lib",
      "/home/project/default.nix",
      [],
    ]);
  });
});
