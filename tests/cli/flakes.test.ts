import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { NATIVE_SYSTEM } from "../../src/base/settings/general.ts";
import { Machine, PROJECT, script } from "../support/machine.ts";
import { COMMIT_TIME, Repository, tarballOf } from "../support/sources.ts";

const program = (name: string, body: string, attrs = "") =>
  script(
    name,
    `mkdir -p $out/bin; printf '#!/bin/sh\\n%s\\n' '${body}' >$out/bin/${name}; chmod +x $out/bin/${name}`,
    attrs,
  );

const project = (outputs: string, inputs = "") => ({
  "flake.nix": `{ description = "A project"; ${inputs} outputs = { self, ... }: let system = "${NATIVE_SYSTEM}"; in { ${outputs} }; }`,
});

const PACKAGES = `
  packages.\${system}.tool = ${script("tool-1.0", "echo >$out")} // { meta = { description = "Does things"; position = "\${toString ./flake.nix}:1"; }; };
  packages.other-linux.tool = throw "foreign";
  legacyPackages.\${system} = { broken = throw "broken"; set = { recurseForDerivations = true; deep = ${script("deep-2", "")}; }; };
  apps.\${system} = { };
  overlays.default = final: prev: { };`;

test("nix flake show lists the outputs, leaving out what is empty, foreign or legacy", async () => {
  const machine = new Machine(project(PACKAGES));
  expect((await machine.nix("flake", "show")).split("\n").slice(1)).toEqual([
    "├───legacyPackages",
    `│   └───${NATIVE_SYSTEM} omitted (use '--legacy' to show)`,
    "├───overlays",
    "│   └───default: Nixpkgs overlay",
    "└───packages",
    ...[
      ["other-linux", "tool omitted (use '--all-systems' to show)"],
      [NATIVE_SYSTEM, "tool: package 'tool-1.0'"],
    ]
      .sort()
      .flatMap(([system, line], last) =>
        last ? [`    └───${system}`, `        └───${line}`] : [`    ├───${system}`, `    │   └───${line}`],
      ),
  ]);
  const { packages, legacyPackages } = JSON.parse(await machine.nix("flake", "show", "--json", "--legacy"));
  expect(packages[NATIVE_SYSTEM].tool).toEqual({ type: "derivation", name: "tool-1.0", description: "Does things" });
  expect(legacyPackages[NATIVE_SYSTEM].broken).toEqual({});
});

test("nix search looks in packages and legacy packages, and nix edit opens the user's own file", async () => {
  const machine = new Machine(project(PACKAGES));
  expect(JSON.parse(await machine.nix("search", ".", "^", "--json"))).toEqual({
    [`packages.${NATIVE_SYSTEM}.tool`]: { pname: "tool", version: "1.0", description: "Does things" },
    [`legacyPackages.${NATIVE_SYSTEM}.set.deep`]: { pname: "deep", version: "2", description: "" },
  });
  const env = { NO_COLOR: "1", EDITOR: "echo vim" };
  expect(await machine.ok(["nix", "search", ".", "THINGS|deep", "-e", "legacy"], { env })).toBe(
    `* packages.${NATIVE_SYSTEM}.tool (1.0)\n  Does things`,
  );
  expect(await machine.fails(["nix", "search", ".", "("])).toMatch(/not a valid regular expression/);
  expect(await machine.ok(["nix", "edit", ".#tool"], { env })).toBe(`vim +1 ${machine.path("flake.nix")}`);
});

test("nix flake check builds the checks, and with --keep-going names every fault", async () => {
  const machine = new Machine(project(`checks.\${system}.good = ${script("good", "echo >$out")};`));
  expect((await machine.run(["nix", "flake", "check"])).stderr).toMatch(
    /running 1 flake checks[\s\S]*all checks passed/,
  );
  machine.write(
    project(
      `checks.\${system}.bad = ${script("bad", "exit 3")}; overlays.a = self: super: { }; apps.\${system}.b = { type = "app"; }; odd = 1;
    hydraJobs.a = import ${script("jobs", "echo {} >$out")};`,
    ),
  );
  const stderr = await machine.fails(["nix", "flake", "check", "--keep-going"]);
  const faults = [
    `failed to build attribute 'checks.${NATIVE_SYSTEM}.bad'`,
    "argument named 'final'",
    "lacks attribute 'program'",
    "'allow-import-from-derivation' is disabled",
    "unknown flake output 'odd'",
  ];
  for (const fault of faults) expect(stderr).toContain(fault);
});

test("a lock file is made, committed alone, described, updated and archived", async () => {
  const library = new Repository(project(""));
  const machine = new Machine();
  const repository = new Repository(project("", `inputs.library.url = "git+${library.url}";`), machine.cwd);
  for (const [name, value] of [
    ["name", "test"],
    ["email", "test@example.org"],
  ])
    repository.git("config", `user.${name}`, value);
  repository.write({ staged: "" });
  repository.git("add", "staged");
  await machine.nix("flake", "lock", "--commit-lock-file");
  expect(repository.git("show", "--format=%s", "--name-only")).toBe("flake.lock: Add\n\nflake.lock");

  const rev = library.commit({ a: "" });
  expect(await machine.nix("flake", "metadata")).toMatch(
    /Description: {3}A project[\s\S]*└───library: git\+file:.* \(2023-11-14 22:13:20\)/,
  );
  await machine.nix("flake", "update", "library");
  const { locks } = JSON.parse(await machine.nix("flake", "metadata", "--json"));
  expect(locks.nodes.library.locked).toMatchObject({ rev, revCount: 2, lastModified: COMMIT_TIME });

  const { path, inputs } = JSON.parse(
    await machine.nix("flake", "archive", "--json", "--to", `file://${machine.root}/cache`),
  );
  await machine.nix("path-info", "--store", `file://${machine.root}/cache`, path, inputs.library.path);
  expect(await machine.fails(["nix", "flake", "update", "./other"])).toContain("nix flake update --flake ./other");
});

test("a pinned name stays at its version until it is removed", async () => {
  const library = new Repository(project("x = 1;"));
  const machine = new Machine();
  await machine.nix("registry", "add", "library", `git+${library.url}`);
  await machine.nix("registry", "pin", "library");
  library.commit(project("x = 2;"));
  expect(await machine.nix("eval", "library#x")).toBe("1");
  expect(await machine.nix("registry", "list")).toMatch(/^user {3}flake:library git\+file:.*&rev=\w{40}$/);
  await machine.nix("registry", "remove", "library");
  expect(await machine.fails(["nix", "registry", "resolve", "library"])).toContain("cannot find flake 'flake:library'");
});

test("the example template starts a project that Git tracks, and overwrites nothing", async () => {
  const machine = new Machine({ ".gitignore": "mine\n" });
  const repository = new Repository(undefined, machine.cwd);
  const template = ["--template", `path:${join(PROJECT, "examples/templates")}`];
  expect(await machine.fails(["nix", "flake", "init", ...template])).toMatch(
    /refusing to overwrite existing file ".*\.gitignore"/,
  );
  await machine.nix("flake", "new", "sub", ...template);
  expect(repository.git("ls-files").split("\n")).toEqual(["flake.nix", "sub/.gitignore", "sub/flake.nix"]);
  expect(readFileSync(machine.path(".gitignore"), "utf8")).toBe("mine\n");
  expect(statSync(machine.path("flake.nix")).mode & 0o200).not.toBe(0);
});

test("nix fmt runs the flake's formatter, and nix bundle its bundler", async () => {
  const bundler = `package: ${script("bundle", "echo ${package.name} >$out")}`;
  const outputs = `formatter.\${system} = ${program("format", 'echo "$PRJ_ROOT $*"')}; bundlers.\${system}.default = ${bundler};`;
  const machine = new Machine({ ...project(outputs), "sub/a": "" });
  expect(await machine.ok(["nix", "fmt", "--", "--check", "a"], { cwd: machine.path("sub") })).toBe(
    `${machine.cwd} --check a`,
  );
  expect(await machine.nix("formatter", "build")).toMatch(/-format\/bin\/format$/);
  expect(existsSync(machine.path("result/bin/format"))).toBe(true);
  await machine.nix("bundle", "--bundler", ".", `.#formatter.${NATIVE_SYSTEM}`);
  expect(readFileSync(machine.path("bundle"), "utf8")).toBe("format\n");
});

test("every way to prefetch an archive gives the hash that fetchTarball wants", async () => {
  const machine = new Machine({ "a.tar.gz": await tarballOf({ a: "1" }) });
  const url = `file://${machine.path("a.tar.gz")}`;
  const expected = JSON.parse(
    await machine.nix("store", "prefetch-file", "--json", "--unpack", "--name", "source", url),
  );
  expect(JSON.parse(await machine.nix("flake", "prefetch", "--json", url))).toMatchObject(expected);
  machine.write({ "default.nix": `{ src = { urls = [ "${url}" ]; outputHashMode = "recursive"; }; }` });
  const sha256 = await machine.ok(["nix-prefetch-url", "-A", "src"]);
  expect(
    await machine.nix("eval", "--raw", "--expr", `fetchTarball { url = "file:///gone"; sha256 = "${sha256}"; }`),
  ).toBe(expected.storePath);
});

test("a bare name or a Nix file that is taken for a flake gets a hint", async () => {
  const machine = new Machine({ "default.nix": "{ }" });
  expect(await machine.fails(["nix", "build", "hello"])).toContain("'nixpkgs#hello', and for a folder './hello'");
  expect(await machine.fails(["nix", "build", "default.nix"])).toContain("put '--file' before it");
});
