import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Machine, outcomeOf, PROJECT } from "../support/machine.ts";
import { machineWithNixpkgs, SYSTEM } from "../support/small-nixpkgs.ts";
import { pathWithFirn } from "../support/terminal.ts";

function withExample(machine: Machine, name: string) {
  cpSync(join(PROJECT, "examples", name), machine.cwd, { recursive: true });
  return machine;
}

test("examples/hello builds in a bare sandbox, and runs from a store under another root, with the machine in view", async () => {
  const machine = withExample(new Machine({}, ["sandbox-paths ="]), "hello");
  const env = {
    NIX_STORE_DIR: "/firn-test/store",
    NIX_REMOTE: join(machine.root, "root"),
    PATH: pathWithFirn(machine),
  };
  expect(await machine.ok(["nix", "run", ".", "you"], { env })).toBe("Hello, you!");
  const inside = "command -v hello; cat flake.nix >/dev/null; pwd; id -u; nix build .#greeting --rebuild --no-link";
  const lines = (await machine.ok(["nix", "shell", "-c", "sh", "-ec", inside], { env })).split("\n");
  expect(lines).toEqual([
    expect.stringMatching(/^\/firn-test\/store\/[^/]+\/bin\/hello$/),
    machine.cwd,
    String(process.getuid!()),
  ]);
  expect(existsSync("/firn-test")).toBe(false);

  const child = machine.start(["nix", "shell", "-c", "sh", "-c", "echo $$; kill -INT $$"], { env });
  expect(await outcomeOf(child)).toMatchObject({ stdout: `${child.pid}\n`, signal: "SIGINT" });
});

test("the command takes over the process, with its descriptors, its signals and its bytes", async () => {
  const machine = machineWithNixpkgs();
  const env = { PATH: pathWithFirn(machine) };
  const inner = 'echo $$; cat <&4; grep SigIgn /proc/self/status; printf %s "$ODD$1" | od -An -tx1; kill -TERM $$';
  const outer = `ODD=$(printf '\\377') exec nix shell nixpkgs#hello -c sh -c "$0" sh "$(printf '\\376')" 4<<<inherited`;
  const child = machine.start(["bash", "-c", outer, inner], { env });
  const { stdout, signal } = await outcomeOf(child);
  expect([stdout, signal]).toEqual([`${child.pid}\ninherited\nSigIgn:\t0000000000000000\n ff fe\n`, "SIGTERM"]);
  expect((await machine.run(["nix", "shell", "nixpkgs#hello", "-c", "sh", "-c", "exit 42"])).status).toBe(42);
  expect(await machine.fails(["nix", "shell", "nixpkgs#hello", "-c", "nothing"])).toContain(
    "unable to execute 'nothing': No such file",
  );
});

test("the environment flags decide what is inherited", async () => {
  const machine = machineWithNixpkgs();
  const variables = async (...flags: string[]) =>
    (
      await machine.ok(["nix", "shell", "nixpkgs#hello", ...flags, "-c", "/usr/bin/env"], { env: { A: "1", B: "2" } })
    ).split("\n");
  expect(await variables("-i", "-k", "A", "-s", "C", "3")).toEqual([
    "A=1",
    "C=3",
    expect.stringMatching(/^PATH=[^:]*-hello\/bin$/),
  ]);
  expect((await variables("--unset", "A")).filter((line) => /^[AB]=/.test(line))).toEqual(["B=2"]);
  expect(await machine.fails(["nix", "shell", "nixpkgs#hello", "--keep", "A"])).toContain(
    "does not make sense without --ignore-env",
  );
});

test("an app comes before a package, whose program is its mainProgram", async () => {
  const machine = machineWithNixpkgs({
    "flake.nix": `{ outputs = { nixpkgs, ... }: with nixpkgs.legacyPackages.${SYSTEM}; {
      apps.${SYSTEM}.x = { type = "app"; program = "\${writeShellScriptBin "a" "echo app $1"}/bin/a"; };
      apps.${SYSTEM}.outside = { type = "app"; program = "/bin/sh"; };
      packages.${SYSTEM} = { x = hello; y = hello // { pname = "no"; meta.mainProgram = "hello"; }; z = hello // { pname = "no"; }; };
    }; }`,
  });
  expect(await machine.nix("run", ".#x", "--", "--help")).toBe("app --help");
  expect(await machine.nix("run", ".#y")).toBe("Hello, world!");
  expect(await machine.fails(["nix", "run", ".#z"])).toMatch(/unable to execute '.*\/bin\/no'.*The package has hello/s);
  await machine.nix("build", ".#x");
  expect(await machine.fails(["nix", "run", "./result"])).toContain("nix shell PATH --command PROGRAM");
  expect(await machine.fails(["nix", "run", ".#outside"])).toContain("is not in the Nix store");
});

test("examples/script brings its own tools", async () => {
  const machine = withExample(machineWithNixpkgs(), "script");
  expect(await machine.ok([machine.path("greet"), "you"], { env: { PATH: pathWithFirn(machine) } })).toBe(
    "Hello from a script, you!",
  );
});

const SMALL_NIXPKGS = ["--override-input", "nixpkgs", "nixpkgs"];

test("examples/node runs, and its shell has Node", async () => {
  const machine = withExample(machineWithNixpkgs(), "node");
  expect(await machine.nix("run", ...SMALL_NIXPKGS, ".", "you")).toBe("Hello from Node, you!");
  expect(await machine.nix("develop", ...SMALL_NIXPKGS, "-c", "sh", "-c", "command -v node")).toContain(
    machine.storeDir,
  );
});

test.runIf(existsSync("/usr/bin/cc") && existsSync("/usr/bin/make"))(
  "examples/c runs, and builds phase by phase",
  async () => {
    const machine = withExample(machineWithNixpkgs(), "c");
    expect(await machine.nix("run", ...SMALL_NIXPKGS)).toBe("Hello from C, world!");
    await machine.nix("develop", ...SMALL_NIXPKGS, "--install");
    expect(await machine.ok([machine.path("outputs/out/bin/greet")])).toBe("Hello from C, world!");
  },
);

test("the user's umask reaches the program, but not the store", async () => {
  const machine = machineWithNixpkgs();
  const line =
    "umask 000; nix shell nixpkgs#hello -c sh -c umask; stat -c %a $NIX_STATE_DIR/db/db.sqlite $NIX_STATE_DIR";
  expect(await machine.ok(["sh", "-c", line], { env: { PATH: pathWithFirn(machine) } })).toBe("0000\n644\n755");
});

test.each([
  ["in place", {}],
  ["under another root", { NIX_STORE_DIR: "/firn-test/store" }],
])("nohup reaches a program in a store %s, directly and through a script", async (_, store) => {
  const machine = withExample(new Machine(), "hello");
  const command = "nix shell -c grep SigIgn /proc/self/status";
  const root = "NIX_STORE_DIR" in store ? join(machine.root, "root") : undefined;
  const env = { ...store, NIX_REMOTE: root, PATH: pathWithFirn(machine) };
  const masks = await machine.ok(["bash", "-c", `nohup ${command}; nohup sh -c '${command}; :'; ${command}; :`], {
    env,
  });
  expect(masks.match(/.$/gm)).toEqual(["1", "1", "0"]);
});
