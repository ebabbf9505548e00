import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { Fetcher } from "../../src/fetch/fetcher.ts";
import { inputFromAttributes } from "../../src/fetch/input.ts";
import { explainMissing } from "../../src/fetch/tree.ts";
import { cloneInput, recordFile } from "../../src/fetch/working-copy.ts";
import { hashData } from "../../src/formats/hashing.ts";
import { testContext } from "../support/context.ts";
import { scratch } from "../support/scratch.ts";
import { COMMIT_TIME, contentsOf, gitServer, Repository, testSession } from "../support/sources.ts";

const input = (url: string, more = {}) => inputFromAttributes({ type: "git", url, ...more });

async function fetch({ fetcher }, url: string, more = {}) {
  const fetched = await fetcher.fetch(input(url, more));
  return { ...(await fetcher.lock(fetched)), files: contentsOf(fetched), tree: fetched.tree };
}

async function serve(repository: Repository) {
  const server = await gitServer(dirname(repository.folder));
  return { server, url: `${server.url}/repository` };
}

describe.each(["the git program", "the built-in library"])("with %s", (backend) => {
  function open(settings = {}) {
    const context = testContext(settings);
    if (backend !== "the git program") context.env.PATH = scratch();
    return testSession(settings, context);
  }

  test("a clean work tree is its commit, and hashes as that does", async () => {
    const repository = new Repository({ a: "1", "d/é b": "2", x: "#!" });
    chmodSync(join(repository.folder, "x"), 0o755);
    symlinkSync("a", join(repository.folder, "l"));
    const rev = repository.commit();
    repository.write({ untracked: "", "d/untracked": "", "new/untracked": "" });
    const { tree, ...workTree } = await fetch(open(), repository.url);
    expect(workTree).toMatchObject({ rev, ref: "refs/heads/main", revCount: 2, lastModified: COMMIT_TIME });
    expect(workTree.files).toEqual({ a: "1", "d/é b": "2", l: "-> a", "x*": "#!" });
    expect(tree.folder).toBe(repository.folder);
    expect(await fetch(open(), repository.url, { rev })).toMatchObject(workTree);
  });

  test.each([
    ["an edit", (repository) => repository.write({ a: "2" }), { a: "2", "d/b": "1" }],
    ["a deletion", (repository) => rmSync(join(repository.folder, "d/b")), { a: "1" }],
    ["a staged removal", (repository) => repository.git("rm", "--cached", "a"), { "d/b": "1" }],
    ["a sparse checkout", (repository) => repository.git("sparse-checkout", "set", "other"), { a: "1" }],
    ["a new mode", (repository) => chmodSync(join(repository.folder, "a"), 0o755), { "a*": "1", "d/b": "1" }],
  ])("%s makes a work tree dirty, and reading it changes nothing", async (_, change, files) => {
    const repository = new Repository({ a: "1", "d/b": "1" });
    const rev = repository.git("rev-parse", "HEAD");
    change(repository);
    const index = readFileSync(join(repository.folder, ".git/index"));
    const session = open();
    const result = await fetch(session, repository.url);
    expect([result.files, result.rev, result.dirtyRev]).toEqual([files, undefined, `${rev}-dirty`]);
    expect(session.warnings()).toEqual([`Git tree '${repository.folder}' is dirty`]);
    expect(readFileSync(join(repository.folder, ".git/index"))).toEqual(index);
    await expect(fetch(open({ "allow-dirty": false }), repository.url)).rejects.toThrow(/is dirty/);
  });

  test("a repository with no commit gives what has been added", async () => {
    const repository = new Repository();
    expect(await fetch(open(), repository.url)).toMatchObject({ rev: "0".repeat(40), revCount: 0, lastModified: 0 });
    repository.write({ a: "1", b: "2" });
    repository.git("add", "--intent-to-add", "a");
    expect((await fetch(open(), repository.url)).files).toEqual({ a: "1" });
  });

  test("a detached HEAD and a linked work tree have their own revisions", async () => {
    const repository = new Repository({ a: "1" }, join(scratch(), "é #?%20"));
    const first = repository.git("rev-parse", "HEAD");
    const second = repository.commit({ a: "2" });
    const linked = join(scratch(), "linked");
    repository.git("worktree", "add", "--detach", linked, first);
    const detached = await fetch(open(), linked);
    expect([detached.rev, detached.ref, detached.files]).toEqual([first, undefined, { a: "1" }]);
    expect(await fetch(open(), repository.url)).toMatchObject({ rev: second, files: { a: "2" } });
  });

  test("a shallow clone has no count of commits, and says so only when asked", async () => {
    const repository = new Repository({ a: "1" });
    const rev = repository.commit({ a: "2" });
    const clone = join(scratch(), "clone");
    repository.git("clone", "--depth=1", repository.url, clone);
    expect(await fetch(open(), clone, { shallow: true })).toMatchObject({ rev, files: { a: "2" } });
    expect(contentsOf(await open().fetcher.fetch(input(clone)))).toEqual({ a: "2" });
    await expect(fetch(open(), clone)).rejects.toThrow(/shallow/);
  });

  test("a remote gives its default branch, other branches, annotated tags and bare revisions", async () => {
    const repository = new Repository({ a: "tagged" });
    const tagged = repository.git("rev-parse", "HEAD");
    repository.git("tag", "--annotate", "--message=v1", "v1");
    repository.git("checkout", "-b", "side");
    const side = repository.commit({ a: "side" });
    repository.git("checkout", "main");
    const main = repository.commit({ a: "main" });
    const { url } = await serve(repository);
    const session = open();
    expect(await fetch(session, url)).toMatchObject({
      rev: main,
      ref: "refs/heads/main",
      revCount: 2,
      files: { a: "main" },
    });
    expect(await fetch(session, url, { ref: "side" })).toMatchObject({ rev: side, files: { a: "side" } });
    expect(await fetch(session, url, { ref: "refs/tags/v1" })).toMatchObject({ rev: tagged, revCount: 1 });
    expect((await fetch(open(), url, { rev: tagged })).files).toEqual({ a: "tagged" });
    expect((await fetch(open(), url, { rev: side, allRefs: true })).files).toEqual({ a: "side" });
    expect(await fetch(open(), url, { shallow: true })).toMatchObject({ rev: main, files: { a: "main" } });
    await expect(fetch(session, url, { rev: "1".repeat(40) })).rejects.toThrow(/Cannot find Git revision '1111/);
    await expect(fetch(session, url, { ref: "nope" })).rejects.toThrow(/Failed to fetch git repository/);
  });

  test("a branch is asked about again only after tarball-ttl, and an old answer serves when the remote is down", async () => {
    const repository = new Repository({ a: "1" });
    const { url, server } = await serve(repository);
    const session = open({ "download-attempts": 1 });
    await fetch(session, url);
    repository.commit({ a: "2" });
    server.requests.length = 0;
    expect([(await fetch(session.again(), url)).files, server.requests]).toEqual([{ a: "1" }, []]);
    expect((await fetch(session.again({ "tarball-ttl": 0 }), url)).files).toEqual({ a: "2" });
    server.close();
    const offline = session.again({ "tarball-ttl": 0 });
    expect((await fetch(offline, url)).files).toEqual({ a: "2" });
    expect(offline.warnings().join()).toMatch(/continuing with the most recent version/);
  });

  test("submodules come along only when asked for, from a work tree and from a remote alike", async () => {
    const repository = new Repository({ a: "1" });
    new Repository({ b: "2" }, join(dirname(repository.folder), "library"));
    repository.git("submodule", "add", "../library", "lib");
    repository.commit();
    const { url } = await serve(repository);
    const plain = await fetch(open(), repository.url);
    expect(Object.keys(plain.files)).toEqual([".gitmodules", "a"]);
    expect(explainMissing(plain.tree, "/lib").hint).toMatch(/inputs.self.submodules = true/);
    const local = await fetch(open(), repository.url, { submodules: true });
    expect(local.files["lib/b"]).toBe("2");
    expect((await fetch(open(), url, { submodules: true })).narHash).toBe(local.narHash);
    repository.write({ "lib/b": "3" });
    expect(await fetch(open(), repository.url, { submodules: true })).toHaveProperty("dirtyRev");
  });

  test("export-ignore leaves out the same files of a commit and of a work tree", async () => {
    const rules = "d/ export-ignore\nf/** export-ignore\n*.c -export-ignore\n/top export-ignore\nodd export-ignore=x\n";
    const files = {
      ".gitattributes": rules,
      "d/a": "",
      "e/d/a": "",
      "e/top": "",
      "f/a": "",
      "f/b.c": "",
      top: "",
      odd: "",
    };
    const repository = new Repository(files);
    for (const version of [{}, { ref: "main" }]) {
      const result = await fetch(open(), repository.url, { ...version, exportIgnore: true });
      expect(Object.keys(result.files)).toEqual([".gitattributes", "e/top", "f/b.c", "odd"]);
    }
  });

  test("a recorded file becomes part of the tree, unless it is ignored", async () => {
    const repository = new Repository({ ".gitignore": "ignored\n" });
    repository.write({ "-new": "1", ignored: "2" });
    const session = open();
    for (const file of ["-new", "ignored"]) await recordFile(session, input(repository.url), file);
    expect(repository.git("ls-files")).toBe("-new\n.gitignore");
  });

  test("a clone is on the branch that was asked for", async () => {
    const repository = new Repository({ a: "main" });
    repository.git("checkout", "-b", "side");
    repository.commit({ a: "side" });
    repository.git("checkout", "main");
    const folder = join(scratch(), "clone");
    await cloneInput(open().fetcher, input((await serve(repository)).url, { ref: "side" }), folder);
    expect(readFileSync(join(folder, "a"), "utf8")).toBe("side");
  });
});

test.each([
  ["version 4", [], ["update-index", "--index-version=4"]],
  ["a split", [], ["update-index", "--split-index"]],
  ["a SHA-256", ["--object-format=sha256"], ["status"]],
])("%s index lists what `git ls-files` does", async (_, flags, convert) => {
  const names = Array.from({ length: 150 }, (_, index) => `${"deep/".repeat(index % 40)}file-${index}`);
  const repository = new Repository(Object.fromEntries(names.map((name) => [name, name])), undefined, ...flags);
  repository.git("config", "splitIndex.maxPercentChange", "100");
  repository.git(...convert);
  repository.git("rm", "--cached", names[3], names[140]);
  repository.write({ [names[7]]: "changed", added: "" });
  repository.git("add", names[7], "added");
  const { files } = await fetch(testSession(), repository.url);
  expect(Object.keys(files).sort()).toEqual(repository.git("ls-files").split("\n").sort());
});

test("attributes may have a byte-order mark, macros, classes and escapes, and are read as Nix reads them", async () => {
  const rules = ["\ufeffmark export-ignore\r", "[attr]no export-ignore", "[attr]never no", "*.h never"];
  const more = ["x[[:digit:]] no", "a\\ b no", '"quoted" no', "y[]] no"];
  const gone = ["mark", "d/a.h", "x1", "a b", "y]", "d/top"];
  const kept = ["d/own", "quoted", "xa"];
  const repository = new Repository({
    ...Object.fromEntries([...gone, ...kept].map((name) => [name, ""])),
    ".gitattributes": [...rules, ...more, ".gitattributes no"].join("\n"),
    "d/.gitattributes": "[attr]below export-ignore\nown below\ntop no\n",
  });
  expect(Object.keys((await fetch(testSession(), repository.url, { exportIgnore: true })).files)).toEqual(kept);
});

test("a missing file is explained by what Git knows of it", async () => {
  const repository = new Repository({ a: "1" });
  repository.write({ "it's $new": "" });
  const { tree } = await fetch(testSession(), repository.url);
  expect(explainMissing(tree, "/it's $new")).toMatchObject({
    message: `Path 'it's $new' in the repository "${repository.folder}" is not tracked by Git.`,
    hint: expect.stringContaining(`git -C "${repository.folder}" add "it's \\$new"`),
  });
  expect(explainMissing(tree, "/b").message).toMatch(/does not exist in Git repository/);
});

test("nothing that a user or a repository wrote is run as a program or taken as an option", async () => {
  const evidence = join(scratch(), "ran");
  const repository = new Repository({ a: "1" });
  repository.git("config", "core.fsmonitor", `touch ${evidence}`);
  const { url } = await serve(repository);
  const session = testSession();
  await fetch(session, repository.url);
  const option = `--upload-pack=touch\${IFS}${evidence}`;
  await expect(fetch(session, url, { ref: option })).rejects.toThrow(/Failed to fetch/);
  await expect(fetch(session, repository.url, { ref: option })).rejects.toThrow(/cannot find Git reference/);
  await expect(fetch(session, option)).rejects.toThrow(/not a Git repository/);
  await expect(cloneInput(session.fetcher, input(url, { ref: option }), join(scratch(), "c"))).rejects.toThrow(
    /not found/,
  );
  expect(() => input(url, { rev: option })).toThrow(/hash/);
  expect(existsSync(evidence)).toBe(false);
});

test("no filter program runs to tell whether a work tree is dirty", async () => {
  const evidence = join(scratch(), "ran");
  const repository = new Repository({ a: "1", b: "2", c: "3" });
  const included = join(scratch({ more: `[filter "x=y"]\nclean = touch ${evidence}\n` }), "more");
  repository.write({ ".git/info/attributes": "a filter=one\nb filter=two\nc filter=x=y\n" });
  const settings = { "one.clean": `touch ${evidence}`, "one.required": "true", "two.process": `touch ${evidence}` };
  for (const [name, value] of Object.entries(settings)) repository.git("config", `filter.${name}`, value);
  repository.git("config", "include.path", included);
  for (const name of ["a", "b", "c"]) utimesSync(join(repository.folder, name), 1, 1);
  expect(await fetch(testSession(), repository.url)).toHaveProperty("rev");
  expect(existsSync(evidence)).toBe(false);
});

test("a remote repository's submodule cannot name a repository on this machine", async () => {
  const secret = new Repository({ key: "secret" });
  const repository = new Repository({ a: "1" });
  repository.git("submodule", "add", secret.folder, "lib");
  repository.commit();
  await expect(fetch(testSession(), (await serve(repository)).url, { submodules: true })).rejects.toThrow(
    /on this machine/,
  );
});

test("the variables of a Git hook do not lead to the wrong repository", async () => {
  const [wanted, other] = [new Repository({ a: "1" }), new Repository({ b: "2" })];
  const context = testContext();
  Object.assign(context.env, { GIT_DIR: join(other.folder, ".git"), GIT_INDEX_FILE: join(other.folder, ".git/index") });
  expect((await fetch(testSession({}, context), wanted.url)).rev).toBe(wanted.git("rev-parse", "HEAD"));
});

test("a revision whose facts differ from what the lock file says is refused", async () => {
  const repository = new Repository({ a: "1" });
  const rev = repository.git("rev-parse", "HEAD");
  await expect(fetch(testSession(), repository.url, { rev, revCount: 7 })).rejects.toThrow(
    /'revCount' attribute mismatch/,
  );
  await expect(fetch(testSession(), repository.url, { rev, narHash: "" })).rejects.toMatchObject({ exitCode: 102 });
});

test("a commit is accepted only under the key that signed it", async () => {
  const keys = scratch();
  const [right, wrong] = ["right", "wrong"].map((name) => {
    execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", join(keys, name)]);
    return readFileSync(join(keys, `${name}.pub`), "utf8").split(" ")[1];
  });
  const repository = new Repository({ a: "1" });
  const session = () => testSession({ "experimental-features": ["verified-fetches"] });
  await expect(fetch(session(), repository.url, { publicKey: right })).rejects.toThrow(/no SSH signature/);
  repository.git("-c", "gpg.format=ssh", "-c", `user.signingkey=${keys}/right`, "commit", "--amend", "-S", "--no-edit");
  expect((await fetch(session(), repository.url, { publicKey: right })).files).toEqual({ a: "1" });
  await expect(fetch(session(), repository.url, { publicKey: wrong })).rejects.toThrow(
    /verification on commit \w+ failed/,
  );
  await expect(fetch(testSession(), repository.url, { publicKey: right })).rejects.toThrow(/verified-fetches/);
});

test("LFS files are downloaded when asked for, and checked against their pointers", async () => {
  const oid = hashData("sha256", Buffer.from("large")).slice("sha256:".length);
  const pointer = `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize 5\n`;
  const { url, server } = await serve(new Repository({ ".gitattributes": "*.bin filter=lfs\n", "a.bin": pointer }));
  const git = server.handler;
  let contents = "large";
  server.handler = (request, response) => {
    const download = { href: `${server.url}/object`, header: { authorization: "for-this-object" } };
    if (request.url === "/repository/info/lfs/objects/batch")
      return response.end(JSON.stringify({ objects: [{ oid, actions: { download } }] }));
    return request.headers.authorization === "for-this-object" ? response.end(contents) : git(request, response);
  };
  expect((await fetch(testSession(), url)).files["a.bin"]).toBe(pointer);
  expect((await fetch(testSession(), url, { lfs: true })).files["a.bin"]).toBe("large");
  contents = "wrong";
  await expect(fetch(testSession(), url, { lfs: true })).rejects.toThrow(/wrong data for 'a.bin'/);
});

test("dozens of repositories can be read at once without a warning from Node", async () => {
  const { url } = new Repository({ a: "1" });
  const { fetcher } = testSession();
  const warn = vi.spyOn(process, "emitWarning");
  await Promise.all(Array.from({ length: 24 }, (_, at) => fetcher.fetch(input(url, { name: `n${at}` }))));
  expect(warn).not.toHaveBeenCalled();
  warn.mockRestore();
});

test("a work tree is read without opening the store", async () => {
  const context = testContext();
  const fetcher = new Fetcher(context, () => Promise.reject(new Error("opened")));
  expect(contentsOf(await fetcher.fetch(input(new Repository({ a: "1" }).url)))).toEqual({ a: "1" });
  expect(readdirSync(context.cwd)).toEqual([]);
});
