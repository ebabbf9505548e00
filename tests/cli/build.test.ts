import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Machine, script } from "../support/machine.ts";

const SPLIT = script("split", "echo o > $out; echo d > $dev; echo m > $man", 'outputs = [ "out" "dev" "man" ];');
const PACKAGES = `rec { plain = ${script("plain", "echo plain | tee $out")}; split = ${SPLIT};
  docs = split // { meta.outputsToInstall = [ "man" ]; }; default = plain; "a.b" = plain; }`;

function flakeMachine() {
  const flake = `{ outputs = _: { packages.x86_64-linux = ${PACKAGES}; }; }`;
  return new Machine({ "flake.nix": flake, "default.nix": PACKAGES }, ["system = x86_64-linux"]);
}

const links = (machine: Machine) =>
  readdirSync(machine.cwd)
    .filter((name) => name.startsWith("result"))
    .sort();
const read = (machine: Machine, name: string) => readFileSync(machine.path(name), "utf8");

describe("nix build", () => {
  test("links are numbered by installable and named by output, and are roots", async () => {
    const machine = flakeMachine();
    await machine.nix("build", ".", ".#split^dev,out", ".#docs");
    expect(links(machine)).toEqual(["result", "result-1", "result-1-dev", "result-2-man"]);
    await machine.ok(["nix-store", "--gc"]);
    expect(links(machine).map((name) => read(machine, name))).toEqual(["plain\n", "o\n", "d\n", "m\n"]);
    expect(await machine.nix("log", "./result")).toBe("plain");
  });

  test("--dry-run builds nothing, and names the paths that a build then gives", async () => {
    const machine = flakeMachine();
    const { stdout, stderr } = await machine.run(["nix", "build", "--dry-run", "--json", ".#split^*"]);
    const [{ drvPath, outputs }] = JSON.parse(stdout);
    expect(stderr).toContain(`this derivation will be built:\n  ${drvPath}`);
    expect([existsSync(outputs.out), links(machine)]).toEqual([false, []]);
    const printed = await machine.ok(["nix", "build", "--no-link", "--print-out-paths", "--stdin"], {
      input: `\ufeff${drvPath}^man\r\n\r\n`,
    });
    expect([printed, links(machine)]).toEqual([outputs.man, []]);
  });

  test("the log of a derivation with a floating input is found under its own name", async () => {
    const floating = script(
      "dep",
      "echo > $out",
      '__contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256";',
    );
    const source = script("top", "echo said | tee $out", `dep = ${floating};`);
    const machine = new Machine({ "default.nix": source }, ["extra-experimental-features = ca-derivations"]);
    await machine.nix("build", "-f", ".");
    expect(await machine.nix("log", "-f", ".")).toBe("said");
  });

  test("--profile makes a generation, of exactly one path", async () => {
    const machine = flakeMachine();
    await machine.nix("build", "--no-link", "--profile", "profile");
    expect([readlinkSync(machine.path("profile")), read(machine, "profile")]).toEqual(["profile-1-link", "plain\n"]);
    expect(await machine.fails(["nix", "build", "--profile", "profile", ".#split^*"])).toContain("but there are 3");
  });

  test.each([
    [[".#plian"], /does not provide attribute 'packages.x86_64-linux.plian', .* or 'plian'\n.*Did you mean plain\?/s],
    [[".#a.b"], /Did you mean.*"a\.b"/],
    [["-f", ".", "splt"], /attribute 'splt' in selection path 'splt' not found.*Did you mean split\?/s],
    [[".#plain^"], /invalid outputs specifier/],
    [[".#plain^doc"], /does not have.*'doc'/],
    [[".#plain.name"], /has 0 entries in its context/],
    [[".#split.all"], /to be a derivation or path but found a list/],
    [["--arg", "a", "1"], /incompatible with flakes/],
    [["--store", "/proc/nowhere"], /\/proc\/nowhere.*No such file or directory/],
    [["-f", "missing.nix"], /missing\.nix' does not exist/],
  ])("%j is explained", async (args, message) => {
    expect(await flakeMachine().fails(["nix", "build", ...args])).toMatch(message);
  });

  test("in a store under another root it says where the result really is", async () => {
    const machine = flakeMachine();
    const { stderr } = await machine.run(["nix", "build", "--store", machine.path("root")]);
    expect(readFileSync(/is really at (\S+)/.exec(stderr)![1], "utf8")).toBe("plain\n");
  });

  test("--explain names the root cause of a rebuild", async () => {
    const source = (level: string) =>
      script("top", "echo $dep > $out", `dep = ${script("dep", "echo > $out", `LEVEL = "${level}";`)};`);
    const machine = new Machine({ "default.nix": source("low") });
    const explain = async (...flags: string[]) =>
      (await machine.run(["nix", "build", "-f", ".", "--explain", ...flags])).stderr;
    expect(await explain()).toContain("no earlier result at 'result'");
    expect(await explain()).toContain("nothing has changed");
    machine.write({ "default.nix": source("high") });
    expect(await explain("--dry-run")).toMatch(/top differs from 'result':\ntop → dep\n.*LEVEL.*low.*high/s);
  });
});

describe("a wrong hash", () => {
  const ZERO = `sha256-${"A".repeat(43)}=`;
  const digest = (text: string, encoding: "hex" | "base64") => createHash("sha256").update(text).digest(encoding);
  const fixed = (hash: string, text = "data") =>
    `\n${script(text, `printf ${text} > $out`, `outputHashAlgo = "sha256"; outputHash = ${hash};`)}`;
  const LIB = `let lib = { fakeHash = "${ZERO}"; }; in`;

  test.each([
    [`"${ZERO}"`, `"sha256-${digest("data", "base64")}"`],
    ["lib.fakeHash", `"sha256-${digest("data", "base64")}"`],
    [`"${digest("old", "hex")}"`, `"${digest("data", "hex")}"`],
  ])("written as %s is located, and then fixed in its own spelling", async (wrong, right) => {
    const machine = new Machine({
      "flake.nix": "{ outputs = _: { x = import ./x.nix; }; }",
      "x.nix": LIB + fixed(wrong),
    });
    const message = await machine.fails(["nix", "build", ".#x"]);
    expect(message).toContain(`sha256-${digest("data", "base64")}`);
    expect(message).toContain(`written at ${machine.path("x.nix")}:3`);
    await machine.nix("build", ".#x", "--fix-hashes");
    expect([read(machine, "x.nix"), read(machine, "result")]).toEqual([LIB + fixed(right), "data"]);
  });

  test.each([
    [
      `[ ${fixed(`"${ZERO}"`, "one")} ${fixed(`"${ZERO}"`, "two")} ]`,
      /written more than once.*default.nix:3, .*default.nix:5/,
    ],
    [fixed('builtins.hashString "sha256" "old"'), /written in none of your own files/],
  ])("that leaves a doubt is not touched", async (source, reason) => {
    const machine = new Machine({ "default.nix": source });
    expect(await machine.fails(["nix", "build", "-f", ".", "--fix-hashes"])).toMatch(reason);
    expect(read(machine, "default.nix")).toBe(source);
  });
});

describe("nix-build", () => {
  test("links are numbered by derivation, and paths are printed in the order asked", async () => {
    const machine = flakeMachine();
    const printed = await machine.ok(["nix-build", "-A", "split.man", "-A", "plain", "-A", "split"]);
    expect(links(machine)).toEqual(["result", "result-2", "result-man"]);
    expect(printed.split("\n")).toEqual(
      ["result-man", "result-2", "result"].map((name) => readlinkSync(machine.path(name))),
    );
    const drv = await machine.ok(["nix-instantiate", "-A", "split.man"]);
    expect(await machine.ok(["nix-build", drv, "--no-out-link", "-o", "last"])).toBe(
      readlinkSync(machine.path("last-man")),
    );
  });

  test.each([
    [100, script("fails", "exit 1"), []],
    [101, script("slow", "sleep 600"), ["--timeout", "1"]],
    [102, script("wrong", "echo > $out", `outputHash = "sha256-${"A".repeat(43)}=";`), []],
  ])("the exit code %i says what failed", async (status, expression, flags) => {
    expect((await new Machine().run(["nix-build", "-E", expression, ...flags])).status).toBe(status);
  });
});
