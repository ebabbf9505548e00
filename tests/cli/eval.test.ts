import { existsSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Machine, PROJECT, script } from "../support/machine.ts";

describe("nix eval", () => {
  test.each([
    [["--expr", '{ b = [ 1 "x" ]; a = null; }'], '{ a = null; b = [ 1 "x" ]; }\n'],
    [["--json", "--expr", "{ a = [ 1.5 ]; }"], '{"a":[1.5]}\n'],
    [["--raw", "--expr", '"é\\n"'], "é\n"],
    [["--expr", "{ a.b = [ 5 6 ]; }", "a.b.1", "--apply", "n: n + 1"], "7\n"],
    [["--expr", "{ a, b, c ? 3 }: { x = [ a b c ]; }", "--arg", "a", "1", "--argstr", "b", "2", "x"], '[ 1 "2" 3 ]\n'],
    [
      ["--expr", "{ a, b }: { x = a + b; }", "--arg-from-file", "a", "word", "--arg-from-stdin", "b", "x"],
      '"file stdin"\n',
    ],
    [["--impure", "-I", "here=.", "--expr", "builtins.readFile <here/word>"], '"file "\n'],
  ])("%j", async (args, stdout) => {
    const machine = new Machine({ word: "file " });
    expect(await machine.run(["nix", "eval", ...args], { input: "stdin" })).toMatchObject({ stdout, stderr: "" });
  });

  test("it is pure unless told otherwise, and --file tells it", async () => {
    const machine = new Machine({ word: "1" });
    expect(await machine.fails(["nix", "eval", "--expr", "import ./word"])).toContain("use '--impure'");
    expect(await machine.ok(["nix", "eval", "-f", "-"], { input: "import ./word" })).toBe("1");
  });

  test("toFile cannot slip a malformed derivation into the store", async () => {
    const machine = new Machine();
    expect(await machine.fails(["nix", "eval", "--expr", 'builtins.toFile "a.drv" "junk"'])).toContain(
      "error parsing derivation",
    );
    expect(await machine.nix("path-info", "--all")).toBe("");
  });

  test("outputOf gives the string that the derivation itself has for an output", async () => {
    const expression = `with builtins; let d = ${script("a", "", 'outputs = [ "out" "dev" ];')};
      s = outputOf (unsafeDiscardOutputDependency d.drvPath) "dev"; in [ (s == d.dev.outPath) (getContext s == getContext d.dev.outPath) ]`;
    const flags = ["--extra-experimental-features", "dynamic-derivations"];
    expect(await new Machine().nix("eval", ...flags, "--expr", expression)).toBe("[ true true ]");
  });

  test("--write-to makes a folder, or nothing at all", async () => {
    const machine = new Machine();
    await machine.nix("eval", "--write-to", "out", "--expr", '{ d.f = "text"; }');
    expect(readFileSync(machine.path("out/d/f"), "utf8")).toBe("text");
    expect(await machine.fails(["nix", "eval", "--write-to", "bad", "--expr", '{ a = ""; "../b" = ""; }'])).toContain(
      "invalid file name '../b'",
    );
    expect(readdirSync(machine.cwd)).toEqual(["out"]);
  });

  test("an error in a flake names the user's own file, its line and the way there", async () => {
    const machine = new Machine({
      "flake.nix": "{ outputs = _: { x = import ./x.nix; }; }",
      "x.nix": '\n  1 + throw "no"',
    });
    const message = await machine.fails(["nix", "eval", ".#x"]);
    expect(message).toContain(`${machine.path("x.nix")}:2:7`);
    expect(message).toContain('1 + throw "no"');
    expect(message).toContain("while evaluating the attribute 'x'");
    expect(message).not.toContain(machine.storeDir);
  });
});

describe("nix-instantiate", () => {
  test("--eval writes nothing, unless --read-write-mode says so", async () => {
    const machine = new Machine({ "default.nix": script("a", "") });
    const command = ["nix-instantiate", "--eval", "--raw", "-A", "drvPath"];
    expect(existsSync(await machine.ok(command))).toBe(false);
    expect(existsSync(await machine.ok([...command, "--read-write-mode"]))).toBe(true);
  });

  test("sets are searched only where they ask for it, and each derivation gets a root", async () => {
    const [a, b, c] = ["a", "b", "c"].map((name) => script(name, ""));
    const machine = new Machine({
      "default.nix": `rec { a = ${a}; again = a; shut.b = ${b}; open = { recurseForDerivations = true; c = ${c}; }; }`,
    });
    const roots = (await machine.ok(["nix-instantiate", "--add-root", "root"])).split("\n");
    expect(roots).toEqual([machine.path("root"), machine.path("root-2")]);
    expect(roots.map((root) => readlinkSync(root).slice(-6))).toEqual(["-a.drv", "-c.drv"]);
  });

  test("a file may be a lookup path, a tarball's URL, a flake or a pipe", async () => {
    const machine = new Machine({ "tree/default.nix": "42" });
    await machine.ok(["tar", "czf", "tree.tar.gz", "tree"]);
    const url = `file://${machine.path("tree.tar.gz")}`;
    for (const args of [["<t>", "-I", `t=${url}`], [url], [`flake:path:${machine.path("tree")}`]]) {
      expect(await machine.ok(["nix-instantiate", "--eval", ...args])).toBe("42");
    }
    expect(await machine.ok(["bash", "-c", `'${PROJECT}/dist/bin/nix-instantiate.js' --eval <(echo 43)`])).toBe("43");
    expect(await machine.ok(["nix-instantiate", "--find-file", "tree", "-I", "."])).toBe(machine.path("tree"));
  });
});
