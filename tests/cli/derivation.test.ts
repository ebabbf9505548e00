import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { Machine, script } from "../support/machine.ts";

const GRAPH = `let lib = ${script("lib", "touch $out $dev", 'outputs = [ "out" "dev" ];')};
  in ${script("app", "touch $out", "inherit (lib) dev;")}`;

test("each version of a whole graph goes back into an empty store as the same derivations", async () => {
  const machine = new Machine({ "default.nix": GRAPH });
  const drvPath = await machine.ok(["nix-instantiate"]);
  for (const version of ["1", "2", "3", "4"]) {
    const input = await machine.nix("derivation", "show", "-r", drvPath, "--json-format", version);
    const added = await machine.ok(["nix", "derivation", "add", "--store", machine.path(`other-${version}`)], {
      input,
    });
    expect(added.split("\n")).toEqual([expect.stringMatching(/-lib\.drv$/), drvPath]);
  }
});

test("the version is 3 unless a setting or the old command says otherwise", async () => {
  const machine = new Machine({ "default.nix": GRAPH });
  const drvPath = await machine.ok(["nix-instantiate"]);
  const keys = async (...args: string[]) => Object.keys(JSON.parse(await machine.nix(...args, drvPath)));
  expect(await keys("derivation", "show")).toEqual([basename(drvPath)]);
  expect(await keys("derivation", "show", "--option", "derivation-json-format", "4")).toEqual([
    "derivations",
    "version",
  ]);
  expect(await keys("show-derivation")).toEqual([drvPath]);
});

test("adding fills in output paths, reads what PowerShell wrote, and writes nothing if anything is wrong", async () => {
  const machine = new Machine({ "default.nix": GRAPH });
  const drvPath = await machine.ok(["nix-instantiate"]);
  const graph = JSON.parse(await machine.nix("derivation", "show", "-r", drvPath));
  const app = graph[basename(drvPath)];
  const add = ["nix", "derivation", "add"];
  const bare = { ...app, outputs: { out: {} }, env: { ...app.env, out: undefined } };
  const input = Buffer.from(`\ufeff${JSON.stringify(bare, null, 2).replaceAll("\n", "\r\n")}\r\n\r\n`, "utf16le");
  expect(await machine.ok(add, { input })).toBe(drvPath);

  const before = readdirSync(machine.storeDir);
  const refusal = (json: unknown, ...flags: string[]) =>
    machine.fails([...add, ...flags], { input: JSON.stringify(json) });
  await machine.ok([...add, "--dry-run"], { input: JSON.stringify({ ...bare, name: "other" }) });
  expect(await refusal({ ...app, name: "other" })).toMatch(
    /'\.outputs\.out\.path': .*incorrect output .* should be '.*-other'/,
  );
  expect(await refusal({ ...bare, env: { out: "/x" } })).toContain(
    "'.env.out': derivation has incorrect environment variable",
  );
  expect(await refusal({ ...bare, inputDrvs: { [Object.keys(app.inputDrvs)[0]!]: ["man"] } })).toContain(
    "has no output 'man', expected one of: dev, out",
  );
  expect(await machine.fails(add, { input: "{" })).toContain("standard input is not valid JSON");
  expect(readdirSync(machine.storeDir)).toEqual(before);

  const other = ["--store", machine.path("other")];
  expect(await refusal(app, ...other)).toMatch(
    /'\.inputDrvs': expected a path that is in the store, but '.*-lib\.drv'/,
  );
  expect(await refusal({ ...graph, [basename(drvPath)]: { ...bare, args: [] } }, ...other)).toContain(
    "expected the key",
  );
  expect(await machine.nix("path-info", "--all", ...other)).toBe("");
});

const fixed = (name: string, url: string, digit: number) =>
  script(name, "", `url = "${url}"; outputHashAlgo = "sha1"; outputHash = "${String(digit).repeat(40)}";`);

async function compare(source: (side: 1 | 2) => string, files: Record<string, string> = {}) {
  const machine = new Machine({ ...files, "default.nix": `{ a = ${source(1)}; b = ${source(2)}; }` });
  const diff = (...flags: string[]) => machine.nix("derivation", "diff", "-f", ".", "a", "b", ...flags);
  return { text: await diff(), json: async () => JSON.parse(await diff("--json")) };
}

test("a difference is reported once, where it starts, with the shortest way there", async () => {
  const { text, json } = await compare(
    (side) => `let
      zlib = ${script("zlib", "", `flags = "-O${side}";`)};
      curl = ${script(`curl-${side}.0`, "", "inherit zlib;")};
      git = ${script("git", "cp ${curl}/x ${zlib}/y $out", "")};
    in ${script("system", "", "inherit git;")}`,
  );
  expect(text.split("\n\n").sort()).toEqual([
    "system → git → curl-2.0\n  variable 'name' changed\n    - curl-1.0\n    + curl-2.0",
    "system → git → zlib\n  variable 'flags' changed\n    - -O1\n    + -O2",
  ]);
  expect((await json()).differences.flatMap(({ changes }) => changes)).toContainEqual({
    kind: "variable",
    name: "flags",
    before: "-O1",
    after: "-O2",
  });
});

test("a changed source is narrowed to its files and lines", async () => {
  const files = {
    "1/src/a.c": "x\ny\n",
    "2/src/a.c": "x\nz\n",
    "1/src/same": "",
    "2/src/same": "",
    "2/src/new/b.c": "",
  };
  const { text } = await compare((side) => script("app", "", `src = ./${side}/src;`), files);
  expect(text).toBe("app\n  source 'src/a.c' changed\n    - y\n    + z\n  source 'src/new/b.c' added");
});

test("a download counts when its hash changes, not when only its address does", async () => {
  const { text } = await compare((side) =>
    script(
      "app",
      `echo ${side}`,
      `moved = ${fixed("source", `u${side}`, 0)}; updated = ${fixed("source", "v", side)};`,
    ),
  );
  expect(text).toMatch(
    /^app\n {2}argument 2 changed\n {4}- echo 1\n {4}\+ echo 2\n\napp → source\n {2}output 'out' changed\n.*\n.*$/,
  );
});

test("structured attributes are compared one by one, and a new input is named", async () => {
  const extra = `tool = ${script("tool", "")};`;
  const { text } = await compare((side) =>
    script("app", "", `__structuredAttrs = true; list = [ 0 ${side} ]; ${side === 2 ? extra : ""}`),
  );
  expect(text).toMatch(
    /^app\n {2}variable 'list' changed\n {4}- {3}1\n {4}\+ {3}2\n {2}variable 'tool' added\n.*\n {2}input 'tool' added$/,
  );
});

test("a variable that was empty has no line to lose", async () => {
  const { text } = await compare((side) => script("app", "", `flags = "${side === 1 ? "" : "-g"}";`));
  expect(text).toBe("app\n  variable 'flags' changed\n    + -g");
});
