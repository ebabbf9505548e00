import { readFileSync, realpathSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Machine, script } from "../support/machine.ts";
import { machineWithNixpkgs } from "../support/small-nixpkgs.ts";
import { Terminal } from "../support/terminal.ts";

async function answers(machine: Machine, lines: string[], ...args: string[]) {
  const { status, stdout, stderr } = await machine.run(["nix", "repl", ...args], { input: lines.join("\n") });
  expect(status).toBe(0);
  return {
    said: stdout
      .split("\n\n")
      .map((answer) => answer.trim())
      .filter(Boolean),
    stderr,
  };
}

describe("nix repl", () => {
  test("defines variables, reads on until input is complete, and survives errors", async () => {
    const lines = [
      "x = 1",
      "x = x + 1; s.a = [ 3 ]",
      "inherit (s) a",
      "nope",
      "1 +",
      "x",
      "{ inherit a x; }",
      ":p s",
      ":t a",
      ':a { "b c" = 1; }',
    ];
    const { said, stderr } = await answers(new Machine(), [...lines, ":lod x", ":q", "4"]);
    expect(said).toEqual([
      "3",
      "{\n  a = [ ... ];\n  x = 2;\n}",
      "{\n  a = [ 3 ];\n}",
      "a list",
      'Added 1 variable.\n"b c"',
    ]);
    expect(stderr).toContain("undefined variable 'nope'");
    expect(stderr).toMatch(/unknown command ':lod'.*:load/s);
  });

  test("loads files and flakes, and documents what they define", async () => {
    const machine = new Machine({
      "lib.nix": "{ n }: {\n  /** Adds n. */\n  plus = x: x + n;\n  /** The answer. */\n  s.it = 42;\n}",
      "flake/flake.nix": "{ outputs = _: { greeting = ''hi''; }; }",
    });
    const lines = [":l lib.nix", ":lf ./flake", "[ (plus 1) ]", "outputs.greeting", ":doc plus", ":doc builtins.head"];
    const { said } = await answers(machine, lines, "--arg", "n", "2");
    expect(said).toEqual([
      "Added 2 variables.\nplus, s",
      expect.stringContaining("greeting, inputs"),
      "[ 3 ]",
      '"hi"',
      `Function \`plus\`\n  … defined at ${machine.path("lib.nix")}:3:10`,
      "Adds n.",
      "Synopsis: `builtins.head list`",
      "The first element.",
    ]);
  });

  test("builds a derivation, links to it and shows its log", async () => {
    const machine = new Machine({ "default.nix": `{ note = ${script("note", "echo writing; echo done > $out")}; }` });
    const { said } = await answers(machine, [":bl note", ":log note"], "--file", ".");
    expect(said[1]).toContain(`./repl-result-out -> ${realpathSync(machine.path("repl-result-out"))}`);
    expect(said[2]).toBe("writing");
  });

  test("opens shells for a package and installs it, and leaves Ctrl-C to the program that it runs", async () => {
    const machine = machineWithNixpkgs({ editor: "echo editing; exec sleep 600" });
    const terminal = new Terminal(machine, "exec nix repl --cores 7 --file '<nixpkgs>'", {
      columns: 200,
      env: { EDITOR: "sh editor" },
    });
    const enter = async (keys: string, shown: RegExp) => {
      terminal.type(keys);
      await terminal.shows(shown);
    };
    await terminal.shows(/nix-repl>$/);
    await enter(":sh hello\r", /nix-shell:.*[$#]$/);
    await enter("echo $name $NIX_BUILD_CORES; exit\r", /^hello 7\n[\s\S]*nix-repl>$/m);
    await enter(":u hello\r", /nix-shell:.*[$#]$/);
    await enter("hello; exit\r", /Hello, world!.*nix-repl>$/s);
    await enter(':e { meta.position = "${toString ./editor}:1"; }\r', /editing$/);
    await enter("\x03", /editing.*nix-repl>$/s);
    await enter(":i hello\r", /installing 'hello'.*nix-repl>$/s);
    expect(await machine.ok(["nix-env", "-q"])).toBe("hello");
  });

  test("on a terminal completes, reloads, keeps its variables after Ctrl-C, and has a history", async () => {
    const machine = new Machine({ "default.nix": "{ settings.colour = 100; }" });
    const terminal = new Terminal(machine, "nix repl --file .");
    const enter = async (keys: string, shown: RegExp) => {
      terminal.type(keys);
      await terminal.shows(shown);
    };
    await terminal.shows(/nix-repl>/);
    await enter("sett\t", /> settings/);
    await enter(".c\t", /> settings\.colour/);
    await enter(" + 1\r", /101/);
    machine.write({ "default.nix": "{ settings.colour = 200; }" });
    await enter(":r\r\x1b[A\x1b[A\r", /201/);
    await enter(":a rec { g = n: if n == 0 then 0 else g (n - 1) + g (n - 1); }\r", /Added 1 variable\.\s+g/);
    await enter('builtins.trace "begun" (g 60)\r', /trace: begun/);
    await enter("\x03", /interrupted by the user/);
    await enter("g 2 + settings.colour + 2\r", /202/);
    terminal.type("\x04");
    expect((await terminal.ended()).status).toBe(0);
    expect(readFileSync(`${machine.root}/home/.local/share/nix/repl-history`, "utf8")).toContain(
      "settings.colour + 1\n:r\n",
    );
  });
});

describe("--debugger", () => {
  const debug = (expression: string, lines: string[], ...flags: string[]) =>
    new Machine().run(["nix", "eval", "--debugger", ...flags, "--expr", expression], { input: lines.join("\n") });

  test("opens in the scope of the failure, and the command still fails", async () => {
    const expression = 'let outer = 1; f = n: with { w = 3; n = 0; }; throw "no"; in (caller: f 2) 4';
    const { status, stdout, stderr } = await debug(expression, ["[ (outer + n + w) ]", ":env", ":st 1", "caller"]);
    expect(status).toBe(1);
    expect(stderr).toContain("error: no");
    expect(stdout).toMatch(
      /^\[ 6 \]\n\nwith: n w\nstatic: n\nstatic: f outer\n\n1: «string»:1:\d+, while calling.*\n4\n/s,
    );
  });

  test("stops at each breakpoint and goes on to the result", async () => {
    const { status, stdout } = await debug("builtins.foldl' (sum: n: builtins.break (sum + n)) 0 [ 10 20 ]", [
      "n",
      ":c",
      "n",
      ":c",
    ]);
    expect([status, stdout]).toEqual([0, "10\n\n20\n\n30\n"]);
  });

  test("passes over what tryEval catches if it is told to", async () => {
    const { status, stdout } = await debug('(builtins.tryEval (throw "no")).success', [], "--ignore-try");
    expect([status, stdout]).toEqual([0, "false\n"]);
  });
});
