import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { DiskTree } from "../../src/base/source-tree.ts";
import { contentAddressedPath } from "../../src/formats/content-address.ts";
import { hashTree } from "../../src/formats/nar/dump.ts";
import { script } from "../support/machine.ts";
import { writeFiles } from "../support/scratch.ts";
import { Project } from "./project.ts";

function flake(outputs: string, files: Record<string, string> = {}) {
  return new Project({ "flake.nix": `{ outputs = { self }: with builtins; { ${outputs} }; }`, ...files });
}

function sources({ context }: Project) {
  return readdirSync(context.directories.store).filter((name) => name.endsWith("-source"));
}

function pathOf(project: Project, name: string, folder = project.folder) {
  return contentAddressedPath(project.context.directories.store, name, {
    method: "nar",
    hash: hashTree(new DiskTree(folder)).hash,
  });
}

test("a flake is read in place, and copied only when something depends on it", async () => {
  const project = flake(
    `read = readFile ./a; length = stringLength "\${self}"; uses = ${script("d", "", "src = self;")}.drvPath;`,
    { a: "text" },
  );
  expect((await project.evaluate(".#read")).value).toBe("text");
  expect((await project.evaluate(".#length")).value).toBe(pathOf(project, "source").length);
  expect(sources(project)).toEqual([]);
  const drv = readFileSync((await project.evaluate(".#uses")).value, "utf8");
  expect(drv).toContain(`["${pathOf(project, "source")}"]`);
  expect(sources(project)).toEqual([basename(pathOf(project, "source"))]);
});

test("paths in a tree that was not copied behave as those in the store would", async () => {
  const project = flake(
    `v = [ (toString ./d/a) (baseNameOf ./.) (toString ./..) (./d == /. + unsafeDiscardStringContext "\${self}/d")
      (readFile "\${self}/d/a") (unsafeGetAttrPos "v" self).file "\${./.}" "\${./d}" ];`,
    { "d/a": "text" },
  );
  const root = pathOf(project, "source");
  expect((await project.evaluate(".#v")).value).toEqual([
    `${root}/d/a`,
    basename(root),
    project.context.directories.store,
    true,
    "text",
    `${root}/flake.nix`,
    pathOf(project, basename(root)),
    pathOf(project, "d", join(project.folder, "d")),
  ]);
});

test("a large filtered copy holds exactly what the filter kept", async () => {
  const big = "x".repeat(1 << 20);
  const project = new Project({
    "default.nix": 'builtins.filterSource (p: _: baseNameOf p != "no") ./d',
    "d/big": big,
    "d/no/a": "",
    "d/e/no": "",
  });
  const { value } = await project.evaluate();
  expect(readdirSync(value, { recursive: true }).sort()).toEqual(["big", "e"]);
  expect(readFileSync(join(value, "big"), "utf8")).toBe(big);
});

test.each([
  ["an absolute path", "readFile SECRET"],
  ["dots in a path", 'readFile (./. + "/../../secret")'],
  ["dots in a string", 'readFile "${self}/../../secret"'],
  ["an absolute link", "readFile ./absolute"],
  ["a relative link", "readFile ./relative"],
  ["a link to a folder", "import ./up/secret"],
  ["a copy through a link", '"${./up/secret}"'],
  ["builtins.path on a link", "readFile (path { path = ./absolute; })"],
])("pure evaluation cannot leave its tree by %s", async (_, expression) => {
  const project = flake("");
  const secret = join(project.context.cwd, "secret");
  writeFiles(project.context.cwd, { secret: "42" });
  project.write({
    "flake.nix": `{ outputs = { self }: with builtins; { v = ${expression.replace("SECRET", secret)}; }; }`,
  });
  symlinkSync(secret, join(project.folder, "absolute"));
  symlinkSync("../../secret", join(project.folder, "relative"));
  symlinkSync(project.context.cwd, join(project.folder, "up"));
  await expect(project.evaluate(".#v")).rejects.toThrow("forbidden in pure evaluation mode");
});

test("a copy of a folder above the allowed ones takes nothing else along", async () => {
  const project = new Project({ "in/default.nix": '"${../.}"', secret: "42" });
  const { value } = await project.evaluate("in", { include: ["in"], settings: { "restrict-eval": true } });
  expect(readdirSync(value)).toEqual(["in"]);
});

test("a link that leads to itself is an error", async () => {
  const project = new Project({ "default.nix": "builtins.readFile ./loop/a" });
  symlinkSync("loop", join(project.folder, "loop"));
  await expect(project.evaluate()).rejects.toThrow("infinite symlink recursion");
});

test("evaluation reads what it added from a store that lives under another root", async () => {
  const project = new Project({ "default.nix": 'rec { file = builtins.toFile "n" "6 * 7"; n = import file; }' });
  const root = join(project.context.cwd, "root");
  const { value } = await project.evaluate("default.nix", { settings: { store: root } });
  expect(value.n).toBe(42);
  expect(existsSync(value.file)).toBe(false);
});

test("evaluation reads from a store that has no files on this machine", async () => {
  const project = new Project({ "default.nix": 'import (builtins.toFile "n" "6 * 7")' });
  expect((await project.evaluate("default.nix", { settings: { store: "dummy://?read-only=false" } })).value).toBe(42);
});

test("a file whose name cannot be in the store is named as it was written", async () => {
  const project = new Project({ café: "", "default.nix": '"${./. + "/café"}"' });
  await expect(project.evaluate()).rejects.toThrow("name 'café' contains illegal character 'é'");
});
