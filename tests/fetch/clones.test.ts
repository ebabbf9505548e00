import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { PathLocks } from "../../src/base/lock.ts";
import { removeTree } from "../../src/base/remove-tree.ts";
import { testContext } from "../support/context.ts";
import { scratch, writeFiles } from "../support/scratch.ts";
import { contentsOf, gitServer, Repository, testSession } from "../support/sources.ts";

/** A repository that is named by its `.git` is cloned like any remote one. The built-in library needs a server. */
async function remote(files = { a: "1" }, served = false) {
  const repository = new Repository(files);
  const url = served ? `${(await gitServer(dirname(repository.folder))).url}/repository` : `${repository.url}/.git`;
  return { repository, url };
}

async function read({ fetcher }, url: string, more = {}) {
  const fetched = await fetcher.fetch({ type: "git", url, ...more });
  return { ...contentsOf(fetched), count: await fetcher.attribute(fetched, "revCount") };
}

const clonesOf = ({ directories }) =>
  readdirSync(join(directories.nixCache, "gitv3")).map((name) => join(directories.nixCache, "gitv3", name));

const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());

function overwrite(file: string, contents: string) {
  rmSync(file, { force: true });
  writeFileSync(file, contents);
}

function age(folder: string, days: number) {
  const used = new Date(Date.now() - days * 86_400_000);
  utimesSync(folder, used, used);
}

/** As Nix does with each clone that it uses. */
const adopt = (clone: string) => execFileSync("git", ["--git-dir", clone, "config", "remote.origin.url", "somewhere"]);
const emptyObjects = (clone: string) => filesIn(join(clone, "objects")).map((file) => overwrite(file, ""));

describe.each(["the git program", "the built-in library"])("with %s", (backend) => {
  const isLibrary = backend !== "the git program";

  function open() {
    const context = testContext();
    if (isLibrary) context.env.PATH = scratch();
    return testSession({ "tarball-ttl": 0 }, context);
  }

  test.each([
    ["empty objects", emptyObjects],
    ["no objects", (clone) => filesIn(join(clone, "objects")).map(removeTree)],
    ["an empty HEAD", (clone) => overwrite(join(clone, "HEAD"), "")],
    ["an empty branch", (clone) => overwrite(join(clone, "refs/heads/main"), "")],
    ["a garbled configuration", (clone) => overwrite(join(clone, "config"), "[[[")],
    ["the lock of a killed git", (clone) => overwrite(join(clone, "refs/heads/main.lock"), "")],
  ])("a clone with %s is mended without a word", async (_, damage) => {
    const { repository, url } = await remote({ a: "1", b: "1" }, isLibrary);
    const session = open();
    await read(session, url);
    damage(clonesOf(session)[0]);
    repository.commit({ a: "2" });
    const later = session.again();
    expect([await read(later, url), later.warnings()]).toEqual([{ a: "2", b: "1", count: 2 }, []]);
  });

  test("a pinned commit is fetched again if the clone has lost it", async () => {
    const { repository, url } = await remote({ a: "1" }, isLibrary);
    const rev = repository.git("rev-parse", "HEAD");
    const session = open();
    await read(session, url, { rev });
    emptyObjects(clonesOf(session)[0]);
    removeTree(session.directories.firnCache);
    expect(await read(session.again(), url, { rev })).toEqual({ a: "1", count: 1 });
  });

  test("with allRefs, a short name may be a tag", async () => {
    const { repository, url } = await remote({ a: "1" }, isLibrary);
    repository.git("tag", "v1");
    repository.commit({ a: "2" });
    expect(await read(open(), url, { ref: "v1", allRefs: true })).toEqual({ a: "1", count: 1 });
  });
});

test("a branch is fetched although one that it replaced is in its way", async () => {
  const { repository, url } = await remote();
  const session = testSession();
  repository.git("branch", "release");
  await read(session, url, { ref: "release" });
  repository.git("branch", "--move", "release", "release/1");
  expect(await read(session.again(), url, { ref: "release/1" })).toEqual({ a: "1", count: 1 });
});

test("a remote that fails costs no clone", async () => {
  const { repository, url } = await remote();
  const session = testSession({ "tarball-ttl": 0 });
  await read(session, url);
  const before = filesIn(join(clonesOf(session)[0], "objects"));
  await expect(read(session.again(), url, { ref: "corrupt" })).rejects.toThrow(/Failed to fetch/);
  await expect(read(session.again(), url, { rev: "1".repeat(40) })).rejects.toThrow(/Cannot find Git revision/);
  removeTree(join(repository.folder, ".git/HEAD"));
  expect(await read(session.again(), url)).toEqual({ a: "1", count: 1 });
  expect(filesIn(join(clonesOf(session)[0], "objects"))).toEqual(before);
});

test("a damaged clone that Nix has used is left to it, and another stands in", async () => {
  const { repository, url } = await remote();
  const session = testSession({ "tarball-ttl": 0 });
  await read(session, url);
  const [clone] = clonesOf(session);
  adopt(clone);
  emptyObjects(clone);
  for (const count of [2, 3]) {
    repository.commit({ a: `${count}` });
    expect(await read(session.again(), url)).toEqual({ a: `${count}`, count });
  }
  expect(readFileSync(join(clone, "config"), "utf8")).toContain("somewhere");
});

test("clones beyond tree-cache-size go, but none that is in use or that Nix made or used", async () => {
  const session = testSession({ "tree-cache-size": 0 });
  const clones = {};
  for (const name of ["idle", "recent", "locked", "used by Nix", "made by Nix"]) {
    await read(session, (await remote({ a: name })).url);
    clones[name] = clonesOf(session).find((clone) => !Object.values(clones).includes(clone));
  }
  adopt(clones["used by Nix"]);
  rmSync(join(clones["made by Nix"], "firn-size"));
  for (const name in clones) age(clones[name], name === "recent" ? 0.5 : 2);
  const lock = PathLocks.tryAcquire([clones.locked]);
  const remaining = () => Object.keys(clones).filter((name) => existsSync(clones[name]));
  await read(session.again({ "tree-cache-size": 1 << 20 }), (await remote()).url);
  expect(remaining()).toHaveLength(5);
  await read(session.again(), (await remote()).url);
  lock.release();
  expect(remaining()).toEqual(["recent", "locked", "used by Nix", "made by Nix"]);
});

test("many sessions fetch one remote at once, into a new clone or a damaged one", async () => {
  const { repository, url } = await remote();
  const session = testSession({ "tarball-ttl": 0 });
  const together = () => Promise.all([1, 2, 3, 4].map(() => read(session.again(), url)));
  expect(await together()).toEqual(Array(4).fill({ a: "1", count: 1 }));
  emptyObjects(clonesOf(session)[0]);
  repository.commit({ a: "2" });
  expect(await together()).toEqual(Array(4).fill({ a: "2", count: 2 }));
});

/** A session whose `ssh` notes its arguments, and runs the command here as the far shell would. */
function overSsh(settings = {}) {
  const bin = scratch();
  const ssh = `#!/bin/sh\n[ "$1" = -G ] && exit\nprintf '%s\\n' "$@" >>${bin}/calls\nfor last; do :; done\ncd / && exec sh -c "$last"\n`;
  writeFileSync(join(bin, "ssh"), ssh, { mode: 0o755 });
  const context = testContext(settings);
  context.env.PATH = `${bin}:${context.env.PATH}`;
  const calls = () => (existsSync(join(bin, "calls")) ? readFileSync(join(bin, "calls"), "utf8").split("\n") : []);
  return Object.assign(testSession(settings, context), { calls });
}

test("a Git remote is reached through ssh, and its address stays text", async () => {
  const evidence = join(scratch(), "ran");
  const repository = new Repository({ a: "1" }, join(scratch(), "it's $(é);"));
  const session = overSsh();
  expect(await read(session, repository.url.replace("file://", "ssh://me@localhost:2222"))).toEqual({
    a: "1",
    count: 1,
  });
  expect(session.calls().join(" ")).toContain("-p 2222 me@localhost git-upload-pack");

  const command = encodeURIComponent(`touch ${evidence}`);
  for (const url of [`ssh://-oProxyCommand=${command}/x`, `ssh://localhost/x';${command};'`, `ext:://${command}`])
    await expect(read(session, url)).rejects.toThrow(/Failed to fetch git repository/);
  expect([existsSync(evidence), session.calls().filter((word) => word.includes("ProxyCommand"))]).toEqual([false, []]);
});

describe.runIf(spawnSync("hg", ["--version"]).status === 0)("a Mercurial remote", () => {
  test("is cloned, pulled, cloned again when damaged, and dropped when idle", async () => {
    const folder = scratch({ a: "1" });
    const hg = (...args: string[]) => execFileSync("hg", args, { cwd: folder, encoding: "utf8" });
    const commit = (a: string) => {
      writeFiles(folder, { a });
      hg("commit", "--addremove", "--user=test", "--message=commit");
    };
    const session = overSsh({ "tarball-ttl": 0, "tree-cache-size": 0 });
    const fetch = async (url = `ssh://localhost/${folder}`) => {
      const later = session.again();
      const fetched = await later.fetcher.fetch({ type: "hg", url });
      return [contentsOf(fetched).a, fetched.attributes.revCount, later.warnings()];
    };
    hg("init");
    commit("one");
    expect(await fetch()).toEqual(["one", 0, []]);
    commit("second");
    expect(await fetch()).toEqual(["second", 1, []]);
    expect(session.calls()).toContain("localhost");

    const clones = join(session.directories.firnCache, "hg");
    const clone = join(clones, readdirSync(clones)[0]);
    removeTree(join(clone, ".hg/store/data"));
    expect(await fetch()).toEqual(["second", 1, []]);
    age(clone, 2);
    await fetch(`file://${folder}`);
    expect(existsSync(clone)).toBe(false);
  });
});
