import { chmodSync, mkdirSync, readdirSync, rmSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { capability } from "../../src/store/capabilities.ts";
import { script } from "../support/machine.ts";
import { Project } from "./project.ts";

function link(project: Project, name: string, target: string) {
  rmSync(join(project.folder, name), { force: true, recursive: true });
  symlinkSync(target, join(project.folder, name));
}

test.each<[string, string, (project: Project) => void, RegExp]>([
  ["contents", "builtins.readFile ./a", (p) => p.write({ a: "2" }), /contents of '.*\/a'/],
  ["a listing", "builtins.readDir ./d", (p) => p.write({ "d/new": "" }), /listing of '.*\/d'/],
  ["absence", "builtins.pathExists ./new", (p) => p.write({ new: "" }), /existence or type of '.*\/new'/],
  ["a type", "builtins.readFileType ./a", (p) => link(p, "a", "b"), /existence or type of '.*\/a'/],
  ["a link's target", "builtins.readFile ./link", (p) => link(p, "link", "b"), /target of '.*\/link'/],
  ["a copied file", '"${./d}"', (p) => p.write({ "d/x": "2" }), /contents of '.*\/d\/x'/],
  ["the executable bit", '"${./d}"', (p) => chmodSync(join(p.folder, "d/x"), 0o755), /executable bit of '.*\/d\/x'/],
])("a result is reused until %s changes", async (_, expression, change, reason) => {
  const project = new Project({ "default.nix": expression, a: "1", b: "other", "d/x": "1" });
  link(project, "link", "a");
  const first = await project.evaluate();
  project.write({ b: "unrelated" });
  expect(await project.evaluate()).toMatchObject({ hit: true, value: first.value });
  change(project);
  const changed = await project.evaluate();
  expect(changed.why).toMatch(reason);
  expect(changed.value).not.toEqual(first.value);
});

test("variables, the lookup path and settings count, and only those that matter", async () => {
  const expression = '[ (builtins.getEnv "WHO") (import <x>) builtins.currentSystem ]';
  const project = new Project({ "default.nix": expression, "one/x": "1", "two/x": "2" });
  const usual = { env: { WHO: "a" }, include: ["one"], settings: { system: "s" } };
  expect((await project.evaluate("default.nix", usual)).value).toEqual(["a", 1, "s"]);
  const alike = { ...usual, env: { WHO: "a", OTHER: "b" }, settings: { system: "s", "max-jobs": 9 } };
  expect((await project.evaluate("default.nix", alike)).hit).toBe(true);
  expect(await project.evaluate("default.nix", { ...usual, env: {} })).toMatchObject({
    value: ["", 1, "s"],
    why: expect.stringContaining("the environment variable 'WHO' changed"),
  });
  expect((await project.evaluate("default.nix", { ...usual, include: ["two"] })).value).toEqual(["a", 2, "s"]);
  expect((await project.evaluate("default.nix", { ...usual, settings: { system: "t" } })).value).toEqual(["a", 1, "t"]);
});

test("a stamp stands in for contents, but hides no edit and mistakes no touch for one", async () => {
  const project = new Project({ "default.nix": "builtins.readFile ./a", a: "old" });
  const file = join(project.folder, "a");
  utimesSync(file, 1000, 1000);
  await sleep(2100);
  await project.evaluate();
  utimesSync(file, 1000, 1000);
  expect((await project.evaluate()).hit).toBe(true);
  writeFileSync(file, "new");
  utimesSync(file, 1000, 1000);
  expect((await project.evaluate()).value).toBe("new");
});

test("in a flake, an edit or a commit matters only to what observed it", async () => {
  const outputs =
    'shell = import ./shell.nix; source = "${self}"; commit = self.rev or "dirty"; extra = builtins.pathExists ./extra;';
  const project = new Project({
    "flake.nix": `{ outputs = { self }: { ${outputs} }; }`,
    "shell.nix": "1",
    "src/main.c": "",
  }).commit();
  const before = Object.fromEntries(
    await Promise.all(
      ["shell", "source", "commit", "extra"].map(async (name) => [name, (await project.evaluate(`.#${name}`)).value]),
    ),
  );
  project.write({ "src/main.c": "edited", extra: "untracked" });
  expect(await project.evaluate(".#shell")).toMatchObject({ hit: true, value: 1 });
  expect(await project.evaluate(".#extra")).toMatchObject({ hit: true, value: false });
  expect((await project.evaluate(".#source")).value).not.toBe(before.source);
  expect((await project.evaluate(".#commit")).value).toBe("dirty");

  project.commit();
  expect((await project.evaluate(".#shell")).hit).toBe(true);
  expect((await project.evaluate(".#extra")).value).toBe(true);
  const { value: rev } = await project.evaluate(".#commit");
  expect(rev).toMatch(/^[0-9a-f]{40}$/);
  expect(rev).not.toBe(before.commit);
});

test("a registry entry that moves is noticed", async () => {
  const flake = (n: number) => `{ outputs = _: { n = ${n}; }; }`;
  const project = new Project({
    "default.nix": '(builtins.getFlake "tool").n',
    "one/flake.nix": flake(1),
    "two/flake.nix": flake(2),
  });
  const point = (name: string) => {
    const entry = { from: { type: "indirect", id: "tool" }, to: { type: "path", path: join(project.folder, name) } };
    mkdirSync(project.context.directories.userConfig, { recursive: true });
    writeFileSync(
      join(project.context.directories.userConfig, "registry.json"),
      JSON.stringify({ version: 2, flakes: [entry] }),
    );
  };
  point("one");
  await project.evaluate();
  expect(await project.evaluate()).toMatchObject({ hit: true, value: 1 });
  point("two");
  expect((await project.evaluate()).value).toBe(2);
});

test("traces and warnings are replayed", async () => {
  const project = new Project({ "default.nix": 'builtins.trace "t" (builtins.warn "w" 1)' });
  await project.evaluate();
  const { hit, said } = await project.evaluate();
  expect(hit).toBe(true);
  expect(said.slice(1)).toEqual(["trace: t", "evaluation warning: w"]);
});

test("neither the clock nor a failure is cached", async () => {
  const project = new Project({ "default.nix": "builtins.currentTime > 0", "bad.nix": "import ./late.nix" });
  await project.evaluate();
  expect(await project.evaluate()).toMatchObject({
    hit: false,
    said: expect.arrayContaining([expect.stringContaining("the current time")]),
  });
  await expect(project.evaluate("bad.nix")).rejects.toThrow("does not exist");
  project.write({ "late.nix": "7" });
  expect((await project.evaluate("bad.nix")).value).toBe(7);
});

test.each([
  ["derivation", `${script("a", "")}.drvPath`],
  ["imported output", `import ${script("a", "echo 5 > $out")}`],
])("a hit whose %s was collected evaluates again", async (_, expression) => {
  const project = new Project({ "default.nix": expression });
  const { value } = await project.evaluate();
  expect((await project.evaluate()).hit).toBe(true);
  await project.use(async (session) =>
    capability(await session.store(), "collector").collect({ action: "delete-dead" }),
  );
  expect(await project.evaluate()).toMatchObject({ hit: false, value });
  expect(readdirSync(project.context.directories.store).filter((name) => name.endsWith("-a.drv"))).toHaveLength(1);
});

test("a damaged cache is rebuilt without a word", async () => {
  const project = new Project({ "default.nix": "1" });
  await project.evaluate();
  const file = join(project.context.directories.firnCache, "evaluations-v1.sqlite");
  writeFileSync(file, Buffer.alloc(statSync(file).size, "x"));
  expect(await project.evaluate()).toMatchObject({ value: 1, said: [expect.stringContaining("cache miss")] });
  await project.evaluate();
  expect((await project.evaluate()).hit).toBe(true);
});

const NAMES = ["a", "b", "d", "d/a", "d/b"];
const name = fc.constantFrom(...NAMES);
const edit = fc.oneof(
  fc.record({ kind: fc.constant("write"), name, text: fc.constantFrom("1", "2", "d") }),
  fc.record({ kind: fc.constant("link"), name, text: fc.constantFrom("a", "b", "d", "gone") }),
  fc.record({ kind: fc.constantFrom("remove", "chmod", "folder", "add", "commit"), name, text: fc.constant("") }),
);

function apply(project: Project, { kind, name, text }: { kind: string; name: string; text: string }) {
  const path = join(project.folder, name);
  try {
    if (kind === "write") writeFileSync(path, text);
    else if (kind === "link") link(project, name, text);
    else if (kind === "remove") rmSync(path, { recursive: true });
    else if (kind === "chmod") chmodSync(path, (statSync(path).mode ^ 0o100) | 0o600);
    else if (kind === "folder") mkdirSync(path);
    else if (kind === "add") project.git("add", name);
    else project.commit();
  } catch {
    // The edit does not fit the files as they are now.
  }
}

test.each([".#value", "default.nix"])(
  "after any edits, %s is what an evaluation without the cache gives",
  async (target) => {
    const project = new Project({
      "flake.nix": "{ outputs = _: { value = import ./default.nix; }; }",
      "default.nix": `with builtins; let
      look = path: if !pathExists path then null else if readFileType path == "regular" then readFile path else readFileType path;
    in [ (look ./a) (if look ./a == "1" then look ./b else pathExists ./b) (if look ./d == "directory" then [ (readDir ./d) "\${./d}" ] else look ./d) ]`,
      a: "1",
      "d/a": "2",
    }).commit();
    const outcome = (cache: boolean) =>
      project
        .evaluate(target, { settings: { "eval-cache": cache } })
        .catch((error) => ({ value: error.message, hit: false }));
    let hits = 0;
    for (const each of fc.sample(edit, { seed: 20, numRuns: 24 })) {
      apply(project, each);
      const [cached, fresh] = await Promise.all([outcome(true), outcome(false)]);
      expect(cached.value, JSON.stringify(each)).toEqual(fresh.value);
      if (cached.hit) hits++;
    }
    expect(hits).toBeGreaterThan(3);
    expect(hits).toBeLessThan(22);
  },
);

test("sets are compared in the same order whether or not their code came from the cache", async () => {
  // Nix compares members in the order in which it first saw their names, and stops at a difference.
  const project = new Project({
    "default.nix": `let unused = { first = "${"x".repeat(70_000)}"; };
      in { second = throw "too far"; first = 1; } == { second = 1; first = 2; }`,
  });
  const evaluate = async () => (await project.evaluate("default.nix", { settings: { "eval-cache": false } })).value;
  expect([await evaluate(), await evaluate()]).toEqual([false, false]);
});
