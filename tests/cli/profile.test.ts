import { existsSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Machine, script } from "../support/machine.ts";
import { HAS_PEER, peer, peerNix } from "../support/peer.ts";
import { SYSTEM } from "../support/small-nixpkgs.ts";
import { folderHandler, webServer } from "../support/web-server.ts";

/** A package whose one file, named `file`, holds the package's name. */
const item = (name: string, file: string, meta = "") =>
  `(${script(name, `mkdir $out; printf ${name} >$out/${file}`)} // { meta = { ${meta} }; })`;
const flake = (version: string) =>
  `{ outputs = _: { packages.${SYSTEM} = { a = ${item(`a-${version}`, "a")}; b = ${item("b-1", "b")}; rival = ${item("rival-1", "a")}; }; }; }`;

function installed(machine: Machine, file: string) {
  const path = join(machine.root, "home/.nix-profile", file);
  return existsSync(path) ? readFileSync(path, "utf8") : undefined;
}

test("packages are added, upgraded, removed and rolled back, and history tells of each step", async () => {
  const machine = new Machine({ "flake.nix": flake("1") });
  await machine.nix("profile", "add", ".#a", ".#b");
  machine.write({ "flake.nix": flake("2") });
  await machine.nix("profile", "upgrade", "--all");
  await machine.nix("profile", "remove", "--regex", "B");
  expect([installed(machine, "a"), installed(machine, "b")]).toEqual(["a-2", undefined]);
  const history = (await machine.nix("profile", "history")).replace(/ \(.*\)|path:.*linux\./g, "");
  expect(history).toBe(
    "Version 1:\n  a: ∅ -> 1\n  b: ∅ -> 1\n\nVersion 2 <- 1:\n  a: 1 -> 2\n\nVersion 3 <- 2:\n  b: 1 -> ∅",
  );
  expect(await machine.nix("profile", "diff-closures")).toBe(
    "Version 1 -> 2:\n  a: 1 → 2\n\nVersion 2 -> 3:\n  b: 1 → ∅",
  );
  expect(await machine.nix("store", "diff-closures", ".#b", ".#a")).toBe("a: ∅ → 2\nb: 1 → ∅");

  const newest = realpathSync(join(machine.root, "home/.nix-profile/a"));
  await machine.nix("profile", "rollback", "--to", "1");
  await machine.ok(["nix-collect-garbage"]);
  expect(existsSync(newest)).toBe(true);
  await machine.ok(["nix-collect-garbage", "-d"]);
  expect([existsSync(newest), installed(machine, "a")]).toEqual([false, "a-1"]);
});

test("a conflict changes nothing and says how to settle it", async () => {
  const machine = new Machine({ "flake.nix": flake("1") });
  await machine.nix("profile", "add", ".#rival");
  expect(await machine.fails(["nix", "profile", "add", ".#a"])).toMatch(
    /remove rival\n.*#packages\.[\w-]+\.a --priority 4/s,
  );
  expect(installed(machine, "a")).toBe("rival-1");
  await machine.nix("profile", "add", ".#a", "--priority", "4");
  expect(installed(machine, "a")).toBe("a-1");
  expect(await machine.fails(["nix-env", "-q"])).toContain("is incompatible with 'nix-env'");
});

const PACKAGES = `{
  old = ${item("tool-1.0", "tool", 'description = "<old> & \\"odd\\"\\n\\${x}"; size = [ (-1) 1.5 ];')};
  new = ${item("tool-2.0", "tool")};
  beta = ${item("tool-3.0", "tool", "priority = 10;")};
  gone = throw "removed";
  more = { recurseForDerivations = true; other = ${item("Other-1", "other")}; };
}`;

test("nix-env chooses by priority and then version, and heeds the flags of what is installed", async () => {
  const machine = new Machine({ "default.nix": PACKAGES });
  const env = (...args: string[]) => machine.ok(["nix-env", "-f", ".", ...args]);
  await env("-iA", "old", "more.other");
  expect((await machine.run(["nix-env", "--set-flag", "note", "1", "tool"])).stderr).not.toContain("will be built");
  await env("--rollback");
  await env("--set-flag", "keep", "true", "tool");
  await env("-u");
  expect(await env("-qc")).toBe("Other-1   = 1\ntool-1.0  < 3.0");
  expect(JSON.parse(await env("-q", "tool", "--json", "--meta"))[0].meta).toEqual({
    description: '<old> & "odd"\n${x}',
    keep: "true",
    size: [-1, 1.5],
  });
  await env("--set-flag", "keep", "false", "tool");
  await env("-u", "--dry-run");
  expect(installed(machine, "tool")).toBe("tool-1.0");
  await env("-u");
  expect(installed(machine, "tool")).toBe("tool-2.0");

  await env("-p", "copy", "-i", "--from-profile", join(machine.root, "home/.nix-profile"), "tool");
  await env("-e", "t.*");
  expect([await env("-q"), await env("-p", "copy", "-q")]).toEqual(["Other-1", "tool-2.0"]);
  await env("-irE", "all: all.beta");
  expect(await env("-q")).toBe("tool-3.0");
  expect(await machine.fails(["nix-env", "-f", ".", "-iA", "gone"])).toContain("removed");
  expect(await machine.fails(["nix-env", "-f", ".", "-i", "too"])).toMatch(/matches no derivations.*tool/s);
});

test("nix-env lists what is available as a table, and as XML in which text stays text", async () => {
  const machine = new Machine({ "default.nix": PACKAGES });
  const query = (...args: string[]) => machine.ok(["nix-env", "-f", ".", "-qa", ...args]);
  await machine.ok(["nix-build", "-A", "new"]);
  expect(await query("-Ps")).toBe(
    "---  more.other  Other-1\n---  old         tool-1.0\n-P-  new         tool-2.0\n---  beta        tool-3.0",
  );
  expect([await query("-b"), await query("-P", "-A", "more"), await query("--system-filter", "none")]).toEqual([
    "tool-2.0",
    "more.other  Other-1",
    "",
  ]);
  expect(await query("tool-1.0", "--xml", "--description")).toContain(
    '<item attrPath="old" description="&lt;old&gt; &amp; &quot;odd&quot;&#xA;${x}"',
  );
});

test("a faulty package costs a warning and not the whole list, but a faulty file is an error", async () => {
  const machine = new Machine({
    "default.nix": `${PACKAGES} // { typo = { }.nothing; }`,
    "bad.nix": '{ }: throw "no packages"',
  });
  const { status, stdout, stderr } = await machine.run(["nix-env", "-f", ".", "-qa", "Other", "--system"]);
  expect([status, stdout]).toEqual([0, `Other-1  ${SYSTEM}\n`]);
  expect(stderr).toMatch(
    /^warning: leaving out a package .*: attribute 'nothing' missing, at .*default\.nix:\d+:\d+\n$/,
  );
  expect(await machine.fails(["nix-env", "-f", "bad.nix", "-qa"])).toContain("no packages");
});

test("a channel follows its redirect, feeds nix-env and the lookup path, and rolls back", async () => {
  const machine = new Machine({
    "1/c/default.nix": `{ a = ${item("a-1", "a")}; }`,
    "2/c/default.nix": `{ a = ${item("a-2", "a")}; }`,
  });
  for (const release of ["1", "2"]) await machine.ok(["tar", "-C", release, "-czf", `${release}/nixexprs.tar.xz`, "c"]);
  let latest = "/1";
  const files = folderHandler(machine.cwd);
  const { url } = await webServer((request, response) => {
    if (request.url === "/main-unstable") return response.writeHead(302, { location: latest }).end();
    return request.url === latest ? response.end("index") : files(request, response);
  });
  const channel = (...args: string[]) => machine.ok(["nix-channel", ...args]);
  await channel("--add", `${url}/main-unstable`);
  await channel("--update");
  latest = "/2";
  await channel("--update", "main");
  expect([await channel("--list"), await machine.ok(["nix-env", "-qaP"])]).toEqual([
    `main ${url}/main-unstable`,
    "main.a  a-2",
  ]);
  await channel("--rollback");
  expect(await machine.ok(["nix-instantiate", "--eval", "<main>", "-A", "a.name"])).toBe('"a-1"');
  await channel("--remove", "main");
  expect([await channel("--list"), await machine.ok(["nix-env", "-qa"])]).toEqual(["", ""]);
});

test("a channel's binary cache is asked for as long as the channel is subscribed, and still needs a signature", async () => {
  const machine = new Machine({ "c/default.nix": item("a-1", "a") });
  await machine.ok(["tar", "-czf", "nixexprs.tar.xz", "c"]);
  const path = await machine.ok(["nix-build", "c", "--no-out-link"]);
  await machine.nix("copy", "--to", `file://${machine.path("cache")}`, path);
  await machine.nix("store", "delete", path);
  const channel = (...args: string[]) => machine.ok(["nix-channel", ...args]);
  await channel("--add", `file://${machine.cwd}`, "main");

  machine.write({ "binary-cache-url": `file://${machine.path("cache")}?trusted=true` });
  expect((await machine.run(["nix-channel", "--update"])).stderr).toContain("not the plain URL of a binary cache");
  machine.write({ "binary-cache-url": `file://${machine.path("cache")}\n` });
  await channel("--update");
  expect(await machine.fails(["nix", "build", "--no-link", path])).toMatch(/signed|signature/);
  await machine.nix("build", "--no-link", "--no-require-sigs", path);

  await machine.nix("store", "delete", path);
  await channel("--remove", "main");
  expect(await machine.fails(["nix", "build", "--no-link", "--no-require-sigs", path])).toContain("no substituter");
});

test("the profiles that release 0.1.0 wrote open whole", async () => {
  const machine = new Machine();
  await machine.ok(["tar", "-xzf", join(import.meta.dirname, "../profile/fixtures/0.1.0.tar.gz")]);
  const options = { env: { NIX_STORE_DIR: "/nix/store", NIX_REMOTE: machine.cwd } };
  const { elements } = JSON.parse(
    await machine.ok(["nix", "profile", "list", "--json", "--profile", "profiles/new"], options),
  );
  expect(elements).toEqual({
    hello: {
      active: true,
      priority: 4,
      attrPath: "packages.x86_64-linux.default",
      outputs: ["out"],
      originalUrl: "path:/nix/hello",
      url: expect.stringMatching(/^path:\/nix\/hello\?.*narHash=sha256-/),
      storePaths: [expect.stringMatching(/^\/nix\/store\/\w{32}-hello$/)],
    },
  });
  const classic = (...args: string[]) => machine.ok(["nix-env", "-p", "profiles/classic", ...args], options);
  expect(JSON.parse(await classic("-q", "--json", "--meta"))[0]).toMatchObject({
    name: "hello",
    meta: { keep: "true" },
  });
  expect(await classic("--list-generations")).toMatch(/^ +1 .*\n +2 .*\(current\)$/);
});

test.runIf(HAS_PEER)("C++ Nix makes the same profiles, and so reads Firn's", async () => {
  const machine = new Machine({ "flake.nix": flake("1"), "default.nix": PACKAGES });
  for (const [name, nix, nixEnv] of [
    ["ours", ["nix"], "nix-env"],
    ["theirs", peerNix(), peer("nix-env")],
  ] as const) {
    await machine.ok([...nix, "profile", "add", "--profile", join(machine.root, `${name}-new`), ".#a", ".#b^out"]);
    await machine.ok([nixEnv, "-p", join(machine.root, `${name}-classic`), "-f", ".", "-iA", "beta", "more.other"]);
  }
  const target = (name: string) => realpathSync(join(machine.root, name));
  expect([target("ours-new"), target("ours-classic")]).toEqual([target("theirs-new"), target("theirs-classic")]);
});

test("nix-env names a meta attribute that it cannot show, and an output that is not there", async () => {
  const machine = new Machine({
    "default.nix": `{ a = ${item("a-1", "a", "f = x: x;")} // { outputSpecified = true; outputName = "doc"; }; }`,
  });
  const { stderr } = await machine.run(["nix-env", "-f", ".", "-qa", "--xml", "--meta"]);
  expect(stderr).toBe("warning: derivation 'a-1' has invalid meta attribute 'f'\n");
  expect(await machine.fails(["nix-env", "-f", ".", "-iA", "a"])).toContain("'a-1' does not have output 'doc'");
});
