import { once } from "node:events";
import { chmodSync, readdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { outcomeOf } from "../support/machine.ts";
import { erase, writeFiles } from "../support/scratch.ts";
import { machineWithNixpkgs, shellFlake } from "../support/small-nixpkgs.ts";
import { pathWithFirn, Terminal } from "../support/terminal.ts";

const PROJECT = shellFlake(`
  packages = [ pkgs.hello ];
  extraSetup = "list=(a 'b c'); twice() { echo $1$1; }";
  shellHook = "export HOOKED=yes";
  passAsFile = [ "note" ];
  note = "it's a file";
`);

test("a command gets the variables, the hook and the files of the shell, before the user's own PATH", async () => {
  const machine = machineWithNixpkgs({ "flake.nix": PROJECT });
  const code = 'hello; echo $HOOKED $IN_NIX_SHELL $out; cat "$notePath" -; echo "${PATH##*:}"';
  const env = { PATH: `${machine.env.PATH}:/mine` };
  expect(await machine.ok(["nix", "develop", "-c", "sh", "-c", code], { env, input: " and input\n" })).toBe(
    `Hello, world!\nyes impure ${machine.cwd}/outputs/out\nit's a file and input\n/mine`,
  );
  expect(await machine.ok(["nix", "develop"], { input: 'twice "${list[1]}" "$BASH_ENV"' })).toBe("b cb c");

  const input = `${await machine.nix("print-dev-env")}\ntwice $HOOKED; cat "$notePath"`;
  expect(await machine.ok(["bash"], { input })).toBe("yesyes\nit's a file");
  const { variables, bashFunctions } = JSON.parse(await machine.nix("print-dev-env", "--json"));
  expect([variables.list, bashFunctions.twice.trim()]).toEqual([{ type: "array", value: ["a", "b c"] }, "echo $1$1"]);
});

test("structured attributes arrive as arrays and as files, in both kinds of shell", async () => {
  const shell = "(import <nixpkgs> { }).mkShell { __structuredAttrs = true; sizes = { big = 2; }; }";
  const machine = machineWithNixpkgs({ "shell.nix": shell });
  const code = 'echo "${sizes[big]}"; grep -o \'"big":2\' "$NIX_ATTRS_JSON_FILE"';
  expect(await machine.ok(["nix", "develop", "-f", "shell.nix"], { input: code })).toBe('2\n"big":2');
  expect(await machine.ok(["nix-shell", "--run", code])).toBe('2\n"big":2');
});

test("a profile can be entered again without its flake, and a package can be redirected to a folder", async () => {
  const machine = machineWithNixpkgs({ "flake.nix": PROJECT });
  const profile = join(machine.root, "env");
  const redirected = await machine.nix(
    "develop",
    "--profile",
    profile,
    "--redirect",
    "nixpkgs#hello",
    "../it's",
    "-c",
    "printenv",
    "packages",
  );
  expect(redirected).toBe(join(machine.root, "it's"));
  rmSync(machine.path("flake.nix"));
  expect(await machine.nix("develop", profile, "-c", "hello")).toBe("Hello, world!");
});

test("another shell opens with the environment and the hook applied", async () => {
  const machine = machineWithNixpkgs({ "flake.nix": PROJECT });
  const input = "echo $HOOKED ${SHELL##*/} $(hello)";
  expect(await machine.ok(["nix", "develop", "--shell", "sh"], { input })).toBe("yes sh Hello, world!");
  expect(await machine.ok(["nix", "develop"], { input, env: { FIRN_CONFIG: "develop-shell = sh" } })).toBe(
    "yes sh Hello, world!",
  );
  expect(await machine.fails(["nix", "develop", "--shell", "no shell"])).toContain("the shell 'no shell' is neither");
  expect(await machine.fails(["nix", "develop", "--build", "-c", "true"])).toContain(
    "cannot use both '--command' and '--phase'",
  );
});

test("a project's last shell and its inputs outlive collections for as long as its folder does", async () => {
  const machine = machineWithNixpkgs({ "flake.nix": PROJECT });
  const survivors = async () => {
    await machine.ok(["nix", "store", "gc"], { cwd: machine.root });
    return readdirSync(machine.storeDir).filter((name) => /-(shell-env|hello)$/.test(name));
  };
  await machine.nix("develop", "--option", "keep-dev-shells", "false", "-c", "true");
  expect(await survivors()).toEqual([]);

  await machine.nix("develop", "-c", "true");
  machine.write({ "flake.nix": PROJECT.replace("yes", "again") });
  await machine.nix("develop", "-c", "true");
  expect(await survivors()).toHaveLength(2);
  for (const gone of ["nixpkgs", "home/.cache"]) erase(join(machine.root, gone));
  const { stdout, stderr } = await machine.run(["nix", "develop", "--offline", "-c", "hello"]);
  expect([stdout, stderr]).toEqual(["Hello, world!\n", ""]);

  erase(machine.cwd);
  expect(await survivors()).toEqual([]);
});

test("on a terminal it is an ordinary Bash, with its prompt, its .bashrc and job control, and no Node behind it", async () => {
  const machine = machineWithNixpkgs({ "flake.nix": PROJECT }, ["bash-prompt-prefix = (it's)"]);
  writeFiles(machine.root, { "home/.bashrc": "PS1='mine> '; alias echo='echo aliased'" });
  const terminal = new Terminal(machine, "echo pid $$; exec nix develop");
  await terminal.shows(/\(it's\)mine>$/);
  terminal.type("twice $$-$HOOKED\n");
  await terminal.shows(/pid (\d+).*\n\1-yes\1-yes\n/s);
  const interrupt = async (round: string, key: string) => {
    terminal.type(`sh -c 'echo ${round}$?; exec sleep 100'\n`);
    await terminal.shows(new RegExp(`^${round}0$`, "m"));
    terminal.type(key);
    await terminal.shows(/mine>$/);
  };
  await interrupt("first", "\x03");
  await interrupt("second", "\x1a");
  terminal.type("echo $?; kill -KILL %1; disown; exit 7\n");
  expect(await terminal.ended()).toMatchObject({ status: 7, text: expect.stringMatching(/Stopped.*aliased 148/s) });
});

const SHELL_NIX = `{ inNixShell ? false, word ? "default" }: with import <nixpkgs> { };
  mkShell { inherit inNixShell word; packages = [ hello ]; shellHook = "hooked=$IN_NIX_SHELL"; passAsFile = [ "note" ]; note = "file"; }`;

test("nix-shell prefers shell.nix, builds only the inputs, and leaves no temporary folder", async () => {
  const machine = machineWithNixpkgs({ "shell.nix": SHELL_NIX, "default.nix": 'throw "not this"' });
  const run = (...flags: string[]) =>
    machine.ok(["nix-shell", ...flags, "--run", 'echo $inNixShell $word $hooked $A$B $(hello) $(<"$notePath")'], {
      env: { A: "a", B: "b" },
    });
  expect(await machine.ok(["nix-shell", "--exclude", "hello", "--run", "type hello || echo none"])).toBe("none");
  expect(await run()).toBe("1 default impure ab Hello, world! file");
  expect(await run("--pure", "--keep", "B", "--argstr", "word", "given")).toBe("1 given pure b Hello, world! file");
  expect(await run("--impure", "--pure")).toBe("1 default pure Hello, world! file");
  expect(readdirSync(machine.env.TMPDIR!).filter((name) => name.startsWith("nix-shell"))).toEqual([]);
  expect(await machine.fails(["nix-shell"], { cwd: machine.root })).toContain(
    "no 'shell.nix' or 'default.nix' file found",
  );
});

test("a nix-shell script finds its files beside itself, and gets its arguments as they were", async () => {
  const script = `#!/usr/bin/env nix-shell\n#! nix-shell -i sh -p hello '(import ./extra.nix pkgs)'\nhello; extra; echo "$1"`;
  const machine = machineWithNixpkgs({
    "it's/script": script,
    "it's/extra.nix": 'pkgs: pkgs.writeShellScriptBin "extra" "echo extra"',
  });
  chmodSync(machine.path("it's/script"), 0o755);
  expect(await machine.ok([machine.path("it's/script"), "$(a 'b')"], { env: { PATH: pathWithFirn(machine) } })).toBe(
    "Hello, world!\nextra\n$(a 'b')",
  );
});

test("nix-shell --command stays for more when it ends with return", async () => {
  const machine = machineWithNixpkgs({ "shell.nix": SHELL_NIX });
  const terminal = new Terminal(machine, "nix-shell --command 'x=4; return'", { columns: 200 });
  await terminal.shows(/\[nix-shell:.*\][$#]$/);
  terminal.type("exit $x\n");
  expect((await terminal.ended()).status).toBe(4);
});

test("a collection removes a shell's temporary folder once neither the shell nor a program of its is running", async () => {
  const machine = machineWithNixpkgs({ "flake.nix": PROJECT, "shell.nix": SHELL_NIX });
  const survivors = async () => {
    await machine.nix("store", "gc");
    return readdirSync(machine.env.TMPDIR!).filter((name) => name.startsWith("nix-shell"));
  };
  await machine.nix("develop", "-c", "true");
  await machine.run(["nix-shell", "--run", "kill -KILL $$"]);
  // One keeps the shell's process id but not its variables, and the other the reverse.
  const wait = "sh -c 'while [ -e flake.nix ]; do sleep 0.05; done'";
  const running = [];
  for (const code of [`exec env -i ${wait}`, `${wait} &`]) {
    const child = machine.start(["nix", "develop", "-c", "sh", "-c", `echo "$TMPDIR"; ${code}`]);
    const ended = outcomeOf(child);
    running.push({ ended, folder: basename(String(await once(child.stdout, "data")).trim()) });
  }
  expect((await survivors()).sort()).toEqual(running.map(({ folder }) => folder).sort());
  rmSync(machine.path("flake.nix"));
  await Promise.all(running.map(({ ended }) => ended));
  expect(await survivors()).toEqual([]);
});

test("text stays text in the files that start a shell, whatever the folders, prompt and variables hold", async () => {
  const odd = 'it\'s "é" $(touch pwned)';
  const shell = `(import <nixpkgs> { }).mkShell { __structuredAttrs = true; shellHook = "hook='\${placeholder "out"}'"; }`;
  const machine = machineWithNixpkgs({ [`${odd}/shell.nix`]: shell }, [`bash-prompt = ${odd}`]);
  const cwd = machine.path(odd);
  const options = { cwd, env: { TMPDIR: cwd, TZ: odd, BASH_ENV: "it's" } };
  const code = 'source "$NIX_ATTRS_SH_FILE"; echo "${outputs[out]}"; echo "$BASH_ENV"; cat "$NIX_ATTRS_JSON_FILE"';
  const [out, bashEnv, json] = (
    await machine.ok(["nix", "develop", "-f", "shell.nix"], { ...options, input: code })
  ).split("\n");
  expect([out, bashEnv, JSON.parse(json!).outputs.out]).toEqual([`${cwd}/outputs/out`, "it's", `${cwd}/outputs/out`]);
  expect(await machine.ok(["nix-shell", "--run", 'echo "$TZ"'], options)).toBe(odd);
  expect(await machine.ok(["nix", "develop", "-f", "shell.nix", "-c", "echo", odd], options)).toBe(odd);
  expect(readdirSync(cwd).filter((name) => !name.startsWith("nix-shell."))).toEqual(["shell.nix"]);
});
