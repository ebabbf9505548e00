import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { Machine, script } from "../support/machine.ts";
import { pathWithFirn, Terminal } from "../support/terminal.ts";

function shell(machine: Machine, line: string) {
  return machine.run(["bash", "-o", "pipefail", "-c", line], { env: { PATH: pathWithFirn(machine) } });
}

const LONG_OUTPUT = `nix eval --raw --expr 'builtins.concatStringsSep "" (builtins.genList (_: "123456789\n") 100000)'`;

test("each program names itself, Firn and the Nix it matches, even with no PATH", async () => {
  const machine = new Machine();
  expect(await machine.nix("--version")).toBe("nix (Firn 0.1.0, like Nix) 2.34.8");
  expect(await machine.ok(["nix-store", "--version"], { env: { PATH: "" } })).toBe(
    "nix-store (Firn 0.1.0, like Nix) 2.34.8",
  );
});

test.each([
  ["nix biuld", "'biuld' is not a recognised command\n       Did you mean build?"],
  ["nix install", "Did you mean 'nix profile add'?"],
  ["nix run . --greeting", "put '--' before it"],
  ["nix shell -p hello", "Name packages as arguments"],
  ["nix search hello", "nix search nixpkgs hello"],
  ["nix-env -iA nixpkgs.hello", "there is no channel to find packages in"],
  ["nix gc", "Did you mean 'nix store gc'?"],
  ["nix build --dry-rn", "unrecognised flag '--dry-rn'\n       Did you mean --dry-run?"],
  ["nix build --keep-gong", "Did you mean --keep-going?"],
  ["nix build --out-link=x", "Write it with a space: --out-link x"],
  ["nix build --arg a", "flag '--arg' requires 2 argument(s), but only 1 were given"],
  [
    "nix build --log-format bat",
    "option 'log-format' has an invalid value 'bat'\n       Did you mean one of bar or raw?",
  ],
  ["nix build -j some", "setting 'max-jobs' has invalid value 'some'"],
  ["nix config show core", "could not find setting 'core'\n       Did you mean"],
  ["nix config show a b", "unexpected argument 'b'"],
  ["nix completion", "<shell> is missing"],
  ["nix config", "'nix config' requires a sub-command."],
  ["nix", "no subcommand specified"],
  ["nix constructor", "'constructor' is not a recognised command"],
  ["nix-store --qeury", "no operation specified\n       Did you mean --query?"],
  ["nix-store -q --gc", "only one operation may be specified"],
  ["nix config show --experimental-features flakes", "experimental Nix feature 'nix-command' is disabled"],
])("'%s' is refused with the cause", async (line, message) => {
  expect(await new Machine().fails(line.split(" "))).toContain(message);
});

test("nix-build in the folder of a flake says what builds that", async () => {
  const machine = new Machine({ "flake.nix": "{ outputs = _: { }; }" });
  for (const command of [["nix-build"], ["nix-build", "."]])
    expect(await machine.fails(command)).toMatch(/default.nix' does not exist\n.*use 'nix build'/);
});

test("settings are flags, wherever they stand", async () => {
  const args =
    "-Lj4 config --no-keep-derivations --relaxed-sandbox show --extra-substituters b --option min-free 2K --offline";
  const lines = (await new Machine({}, ["substituters = a"]).nix(...args.split(" "))).split("\n");
  const wanted = [
    "max-jobs = 4",
    "keep-derivations = false",
    "sandbox = relaxed",
    "substituters = a b",
    "min-free = 2048",
  ];
  expect(lines).toEqual(expect.arrayContaining([...wanted, "substitute = false"]));
});

test("an old name still works, and a setting without effect says so", async () => {
  const { stdout, stderr } = await new Machine().run(["nix", "show-config", "cores", "--use-cgroups"]);
  expect(stdout).toBe("0\n");
  expect(stderr).toMatch(
    /^warning: the setting 'use-cgroups' has no effect: .*\nwarning: 'show-config' is a deprecated alias for 'config show'\n$/,
  );
});

test("arguments and variables need not be UTF-8", async () => {
  const line = `V=$'\\xfe' nix eval --impure --raw --expr $'"\\xff" + builtins.getEnv "V"' | od -An -tx1`;
  expect((await shell(new Machine(), line)).stdout).toBe(" ff fe\n");
});

test("a slow reader gets everything, and one that leaves causes no error", async () => {
  const machine = new Machine();
  expect((await shell(machine, `${LONG_OUTPUT} | { read -r; sleep 0.3; wc -l; }`)).stdout).toBe("99999\n");
  expect(await shell(machine, `${LONG_OUTPUT} | head -n 1`)).toMatchObject({
    status: 0,
    stdout: "123456789\n",
    stderr: "",
  });
});

test("output that cannot be written is an error", async () => {
  const { status, stderr } = await shell(new Machine(), "nix config show cores > /dev/full");
  expect([status, stderr]).toEqual([1, "error: writing to standard output: No space left on device\n"]);
});

test("a deleted working folder stops nothing that does not need it", async () => {
  const { stdout } = await shell(new Machine(), "mkdir gone; cd gone; rmdir ../gone; nix config show cores");
  expect(stdout).toBe("0\n");
});

test("nix.conf is found in a home with a space and an accent, under the C locale", async () => {
  const machine = new Machine({ "José M/.config/nix/nix.conf": Buffer.from("\ufeffcores = 5\r\n", "utf16le") });
  const env = { HOME: machine.path("José M"), LC_ALL: "C" };
  expect(await machine.ok(["nix", "config", "show", "cores"], { env })).toBe("5");
});

test("config check says what is missing and how to get it", async () => {
  const machine = new Machine({ file: "" });
  const healthy = await machine.run(["nix", "config", "check"], { env: { PATH: pathWithFirn(machine) } });
  expect(healthy.stdout).toMatch(/\[PASS\] The store in .* is writable[\s\S]*\[PASS\] Git/);

  const { status, stdout } = await machine.run(["nix", "config", "check", "--store", machine.path("file")], {
    env: { PATH: "/none" },
  });
  expect(status).toBe(2);
  expect(stdout).toMatch(
    /\[FAIL\] The store cannot be used.*\n +\S.*\n\[FAIL\] 'unshare'.*\n +Install.*\n\[WARN\] 'git'.*\n +Install/,
  );
});

test("config check quotes the kernel's refusal of user namespaces", async () => {
  const machine = new Machine({
    "bin/unshare": "#!/bin/sh\necho 'unshare failed: Operation not permitted' >&2; exit 1",
  });
  const { status, stdout } = await shell(machine, "chmod +x bin/unshare; PATH=$PWD/bin:$PATH nix config check");
  expect([status, stdout]).toEqual([2, expect.stringMatching(/\[FAIL\] User namespaces .*not permitted.*\n +\S/)]);
});

test.each([
  ["nix config show cores --pretty", "'--pretty' has no effect without '--json'"],
  ["nix eval --expr 1 --override-input a path:/b", "'--override-input' has no effect with '--expr'"],
  ["nix flake metadata --argstr a b", "'--argstr' has no effect: this command calls no function"],
  ["nix flake prefetch --commit-lock-file", "'--commit-lock-file' has no effect: this command locks nothing"],
  ["nix-instantiate --parse -E 1 --json", "'--json' has no effect with '--parse'"],
  ["nix-store -q --include-outputs", "'--include-outputs' has no effect without '--requisites'"],
  ["nix-env -q --meta", "'--meta' has no effect without '--json' or '--xml'"],
  ["nix-hash --to-sri --flat", "'--flat' has no effect with '--to-sri'"],
  ["nix-build -E {} --indirect --drv-link x", "'--drv-link' has no effect: use 'nix-instantiate --add-root'"],
  ["nix config show cores --pretty --json", undefined],
  ["nix-store -qR --include-outputs", undefined],
  ["nix-env --delete-generations", undefined],
])("'%s' succeeds, with the warning %j", async (line, warning) => {
  const { status, stderr } = await new Machine({ "flake.nix": "{ outputs = _: { }; }" }).run(line.split(" "));
  expect([status, stderr.match(/^warning: .*/gm)]).toEqual([0, warning ? [`warning: the flag ${warning}`] : null]);
});

test("the last of --out-link and --no-link counts, and an empty name means no link", async () => {
  const machine = new Machine({ "default.nix": script("note", ": > $out") });
  for (const flags of [
    ["-o", ""],
    ["-o", "a", "--no-link"],
    ["--no-link", "-o", "b"],
  ])
    await machine.nix("build", "-f", ".", ...flags);
  expect(readdirSync(machine.cwd)).toEqual(["b", "default.nix"]);
});

test("Ctrl-C at a question ends the command in the usual way", async () => {
  const machine = new Machine({ "flake.nix": "{ nixConfig.cores = 3; outputs = _: { }; }" });
  const terminal = new Terminal(machine, "trap : INT; nix flake check; echo status $?");
  await terminal.shows(/cores/);
  terminal.type("\x03");
  expect((await terminal.ended()).text).toMatch(/interrupted by the user\nstatus 1$/);
});
