import { expect, test } from "vitest";
import { ResultTable } from "../../src/evaluation/cache/result-table.ts";
import { testContext } from "../support/context.ts";
import { Machine, script } from "../support/machine.ts";

const TOOL = script("tool", "mkdir -p $out/bin; ln -s /bin/true $out/bin/tool", "stdenv = ./stdenv;");
const FLAKE = `{ outputs = _: { packages.x86_64-linux.default = ${TOOL.replace("/bin/sh", "/bin/bash")}; }; }`;

test("every command that the cache serves evaluates nothing the second time", async () => {
  const machine = new Machine({ "flake/flake.nix": FLAKE, "flake/stdenv/setup": "" }, ["system = x86_64-linux"]);
  const commands = [
    "build --no-link ./flake",
    "develop ./flake -c /bin/true",
    "shell ./flake -c /bin/true",
    "run ./flake",
    "print-dev-env ./flake",
    "derivation show ./flake",
    "search ./flake tool",
    "flake show ./flake",
  ];
  for (const command of commands) {
    await machine.nix(...command.split(" "));
    const { status, stderr } = await machine.run(["nix", "-v", ...command.split(" ")]);
    const outcomes = new Set(stderr.match(/(?<=evaluation cache )\w+/g));
    expect({ command, status, outcomes }).toEqual({ command, status: 0, outcomes: new Set(["hit"]) });
  }
});

test("processes that share the cache each get their own answer, and keep it", async () => {
  const machine = new Machine({ "a.nix": `{ name }: ${script("${name}", "")}` });
  const names = Array.from({ length: 6 }, (_, index) => `name${index}`);
  const show = (name) => machine.run(["nix", "derivation", "show", "-v", "-f", "a.nix", "--argstr", "name", name]);
  for (const outcome of ["miss", "hit"]) {
    const stderr = expect.stringMatching(`^evaluating .*\nevaluation cache ${outcome}.*\n$`);
    expect(await Promise.all(names.map(show))).toMatchObject(
      names.map((name) => ({ status: 0, stdout: expect.stringContaining(`-${name}.drv`), stderr })),
    );
  }
});

test("an answer for one store directory is not given for another", async () => {
  const machine = new Machine({ "a.nix": script("a", "") });
  await machine.nix("derivation", "show", "-f", "a.nix");
  const env = { NIX_STORE_DIR: machine.path("store"), NIX_STATE_DIR: machine.path("state") };
  const { stdout, stderr } = await machine.run(["nix", "derivation", "show", "-v", "-f", "a.nix"], { env });
  expect(stderr).toContain("the store is in another place");
  expect(stdout).toContain(env.NIX_STORE_DIR);
});

test("the oldest answers make room for new ones", () => {
  const table = new ResultTable(testContext(), { runs: 3, bytes: 10_000 });
  const add = (key, json = "") => table.addRun([], new Map([[key, { json, stored: [], said: [], observed: 0 }]]));
  const kept = () => [..."abcdef"].filter((key) => table.findAnswer(key)).join("");
  for (const key of "abcd") add(key);
  expect(kept()).toBe("bcd");
  for (const key of "ef") add(key, "x".repeat(6000));
  expect(kept()).toBe("f");
  table.close();
});
