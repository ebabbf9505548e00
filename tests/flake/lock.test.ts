import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { attribute, expressionCursor } from "../../src/evaluation/cursor.ts";
import { lockFlake } from "../../src/flake/lock.ts";
import { parseFlakeRef } from "../../src/flake/reference.ts";
import { outputsOf } from "../../src/installables/resolve.ts";
import { scratch, writeFiles } from "../support/scratch.ts";
import { COMMIT_TIME, Repository, tarballOf, testSession } from "../support/sources.ts";
import { webServer } from "../support/web-server.ts";

const JSON_STYLE = { format: "json", copyPaths: true, indent: false } as const;
const flake = (inputs: string, x: string) => ({
  "flake.nix": `{ ${inputs} outputs = inputs: with inputs; { x = ${x}; }; }`,
});
const open = (settings = {}) => testSession({ "pure-eval": true, ...settings });
const lock = (session, folder: string, options = {}) =>
  lockFlake(session, parseFlakeRef(session, folder, { base: "/" }), options);
const sourcesIn = ({ directories }) => readdirSync(directories.store).filter((name) => name.endsWith("-source"));
const lockFileIn = (folder: string) => JSON.parse(readFileSync(join(folder, "flake.lock"), "utf8")).nodes;

async function x(session, folder: string, options = {}) {
  const cursor = attribute(outputsOf(await lock(session, folder, options)), "x");
  return JSON.parse(await session.evaluator.ask(cursor, "print", JSON_STYLE));
}

/** top -> middle -> bottom, where the middle has locked the bottom at 1 and the bottom has since moved to 2. */
async function chain(topInputs = "") {
  const bottom = new Repository(flake("", "1"));
  const middle = new Repository(flake(`inputs.bottom.url = "git+${bottom.url}";`, "bottom.x"));
  const session = open();
  await lock(session, middle.folder);
  middle.commit();
  bottom.commit(flake("", "2"));
  const top = scratch(
    flake(`inputs.middle.url = "git+${middle.url}"; ${topInputs.replace("BOTTOM", `git+${bottom.url}`)}`, "middle.x"),
  );
  return { top, middle, bottom, session: session.again() };
}

test("an input brings its own locks, which stay until they are updated by name", async () => {
  const { top, session } = await chain();
  expect(await x(session, top)).toBe(1);
  expect(session.warnings()).toEqual([expect.stringMatching(/^creating lock file .*\n• Added input 'middle':/)]);
  expect(await x(session, top, { update: [["middle"]] })).toBe(1);
  expect(await x(session, top, { update: [["middle", "bottom"]] })).toBe(2);
  expect(readdirSync(top)).toEqual(["flake.lock", "flake.nix"]);
});

test("follows replaces an input's input, and taking it away brings that back", async () => {
  const { top, middle, session } = await chain(
    'inputs.own.url = "BOTTOM"; inputs.middle.inputs.bottom.follows = "own";',
  );
  expect(await x(session, top)).toBe(2);
  expect(lockFileIn(top).middle.inputs).toEqual({ bottom: ["own"] });
  writeFiles(top, flake(`inputs.middle.url = "git+${middle.url}";`, "middle.x"));
  await lock(session.again(), top);
  expect(lockFileIn(top).middle.inputs).toEqual({ bottom: "bottom" });
});

test("an override that is not saved is read in place, and one with uncommitted changes is not saved", async () => {
  const { top, bottom, session } = await chain();
  const before = sourcesIn(session);
  bottom.write(flake("", "3"));
  const overrides = [[["middle", "bottom"], parseFlakeRef(session, `git+${bottom.url}`)]];
  expect(await x(session, top, { overrides, write: false })).toBe(3);
  await expect(lock(session, top, { overrides, failOnUnlocked: true })).rejects.toThrow(/unlocked input/);
  await expect(lock(session, top, { allowUpdate: false })).rejects.toThrow(/requires lock file changes/);
  expect([readdirSync(top), sourcesIn(session)]).toEqual([["flake.nix"], before]);
});

test("a locked input is fetched only when it is read", async () => {
  const [used, unused] = [new Repository({ a: "used" }), new Repository(flake("", "0"))];
  const inputs = `inputs.used = { url = "git+${used.url}"; flake = false; }; inputs.unused.url = "git+${unused.url}";`;
  const top = scratch(flake(inputs, '[ (builtins.readFile "${used}/a") used.lastModified ]'));
  await lock(open(), top);
  rmSync(unused.folder, { recursive: true });
  expect(await x(open(), top)).toEqual(["used", COMMIT_TIME]);
});

test("restricted evaluation reads a locked input only if its URL is allowed", async () => {
  const { top, session } = await chain();
  await lock(session, top);
  await expect(x(session.again({ "restrict-eval": true }), top)).rejects.toThrow(
    /access to URI 'git\+file:.* is forbidden/,
  );
  expect(await x(session.again({ "restrict-eval": true, "allowed-uris": ["git+file:"] }), top)).toBe(1);
});

test("a folder that was locked stays as it was, and elsewhere its change is an error", async () => {
  const other = scratch(flake("", "1"));
  const top = scratch(flake(`inputs.other.url = "path:${other}";`, "other.x"));
  const session = open();
  await lock(session, top);
  writeFiles(other, flake("", "2"));
  expect(await x(session.again(), top)).toBe(1);
  await expect(x(open(), top)).rejects.toThrow(/NAR hash mismatch/);
});

test("relative inputs follow the files as they are, wherever the project moves", async () => {
  const top = join(scratch(), "top");
  writeFiles(top, flake('inputs.sub.url = ./sub; inputs.n = { url = "./n.nix"; flake = false; };', "sub.x + import n"));
  writeFiles(top, {
    "n.nix": "10",
    "sub/flake.nix": flake('inputs.deep.url = "path:../deep";', "deep.x")["flake.nix"],
  });
  writeFiles(join(top, "deep"), flake("", "1"));
  expect(await x(open(), top)).toBe(11);
  expect(lockFileIn(top).deep).toEqual({
    locked: { path: "../deep", type: "path" },
    original: { path: "../deep", type: "path" },
    parent: ["sub"],
  });
  writeFiles(join(top, "deep"), flake("", "2"));
  renameSync(top, `${top}-moved`);
  expect(await x(open(), `${top}-moved`)).toBe(12);
});

test("editing or committing a file that was not read changes neither the flake's identity nor the store", async () => {
  const repository = new Repository({ ...flake("", "import ./a.nix"), "a.nix": "1", "main.c": "" });
  const session = open();
  const { graph } = await lock(session, repository.folder);
  expect(await x(session, repository.folder)).toBe(1);
  repository.commit({ "main.c": "edited", "new.c": "" });
  expect((await lock(session.again(), repository.folder)).graph).toEqual(graph);
  expect(sourcesIn(session)).toEqual([]);
});

test("self tells the revision, and never a stale one", async () => {
  const repository = new Repository(flake("", "self.rev or self.dirtyRev"));
  const session = open();
  expect(await x(session, repository.folder)).toBe(repository.git("rev-parse", "HEAD"));
  const rev = repository.commit({ a: "" });
  expect(await x(session.again(), repository.folder)).toBe(rev);
  repository.write({ a: "edited" });
  expect(await x(session.again(), repository.folder)).toBe(`${rev}-dirty`);
});

test("with self.submodules a clean tree is its commit, and is read in place while the files on disk are that", async () => {
  const library = new Repository({ text: "committed" });
  const repository = new Repository(flake("inputs.self.submodules = true;", "builtins.readFile ./lib/text"));
  repository.git("submodule", "add", library.folder, "lib");
  repository.commit();
  const session = open();
  expect(await x(session, repository.folder)).toBe("committed");
  await session.close();
  repository.commit({ other: "" });
  const later = session.again();
  const said = [];
  later.events.subscribe(({ text }) => said.push(text));
  expect(await x(later, repository.folder)).toBe("committed");
  expect(said).toContain("evaluation cache hit (print)");

  repository.write({ "lib/text": "edited" });
  const edited = later.again();
  expect([await x(edited, repository.folder), edited.warnings()]).toEqual(["committed", []]);
  repository.git("submodule", "deinit", "--force", "lib");
  expect(await x(edited.again(), repository.folder)).toBe("committed");
});

test("a password in an input's URL is in no message", async () => {
  const archive = await tarballOf(flake("", "1"));
  const { url } = await webServer((_, response) => response.end(archive));
  const top = scratch(flake(`inputs.a.url = "${url.replace("//", "//me:secret@")}/a.tar.gz?token=secret";`, "a.x"));
  const session = open();
  expect(await x(session, top)).toBe(1);
  expect(session.warnings().join()).toContain(`Added input 'a':\n    '${url}/a.tar.gz`);
  expect(session.warnings().join()).not.toContain("secret");
});

test("getFlake locks a flake during evaluation, but only a pinned one if that is pure", async () => {
  const { middle } = await chain();
  const get = (session, query: string) =>
    session.evaluator.ask(
      expressionCursor(`(builtins.getFlake "git+${middle.url}${query}").x`, "/"),
      "print",
      JSON_STYLE,
    );
  expect(await get(open(), `?rev=${middle.git("rev-parse", "HEAD")}`)).toBe("1");
  await expect(get(open(), "")).rejects.toThrow(/unlocked flake reference/);
});

test("a short lock file that stands for a vast number of inputs is refused", async () => {
  const original = { type: "path", path: "/nowhere" };
  const nodes = { root: { inputs: { a: "0" } } };
  for (let at = 0; at < 60; at++) {
    nodes[at] = {
      original,
      locked: { ...original, narHash: "" },
      inputs: at < 59 ? { a: `${at + 1}`, b: `${at + 1}` } : {},
    };
  }
  const files = {
    ...flake('inputs.a.url = "path:/nowhere";', "0"),
    "flake.lock": JSON.stringify({ version: 7, root: "root", nodes }),
  };
  await expect(lock(open(), scratch(files))).rejects.toThrow(/more than 20000 inputs/);
});

test("mistakes in flake.nix are named", async () => {
  const session = open();
  const mistakes = [
    [flake('inputs = { a.follows = "b"; b.follows = "a"; };', "0"), /follow cycle detected: \[b -> a -> b\]/],
    [flake('inputs.a.follows = "b/c";', "0"), /'a' follows a non-existent input 'b\/c'/],
    [flake('inputs.a = { url = "path:./a"; follows = "b"; };', "0"), /both a flake reference and a follows/],
    [flake('inputs.a = { url = "github:a/b"; ref = "c"; };', "0"), /unexpected flake input attribute 'ref'/],
    [flake('inputs.a.url = "github:" + "a/b";', "0"), /expected a literal value/],
    [flake('inputs.a.url = "path:../a";', "0"), /forbidden in pure evaluation mode/],
    [flake("inputs.a.url = ./.;", "0"), /circular import/],
    [flake("packages = { };", "0"), /unsupported attribute 'packages'/],
    [{ "flake.nix": "let a = 1; in { }" }, /must be an attribute set/],
    [{ "flake.nix": "{ }" }, /lacks attribute 'outputs'/],
  ] as const;
  for (const [files, reason] of mistakes) await expect(lock(session, scratch(files))).rejects.toThrow(reason);
});

test("a flake.nix with CRLF is read, and one with a byte-order mark or in UTF-16 is refused by name", async () => {
  const text = `${flake("\r\n", "1")["flake.nix"]}\r\n\r\n`;
  const session = open();
  const explain = (data: Uint8Array) =>
    lock(session, scratch({ "flake.nix": data })).catch(({ message, hint }) => `${message} ${hint}`);
  expect(await x(session, scratch({ "flake.nix": text }))).toBe(1);
  expect(await explain(Buffer.from(`\ufeff${text}`))).toMatch(/byte-order mark/);
  expect(await explain(Buffer.from(`\ufeff${text}`, "utf16le"))).toMatch(/UTF-16/);
});

describe("nixConfig", () => {
  const project = () =>
    scratch({
      ...flake('nixConfig = { post-build-hook = ./hook; extra-substituters = [ "a" "b" ]; };', "1"),
      hook: "#!",
    });
  const applied = ({ settings }) => [settings.get("substituters"), settings.get("post-build-hook")];

  test("does nothing until it is accepted, and cannot accept itself", async () => {
    const session = open();
    await lock(session, project(), { applyConfig: true });
    await lock(session, project(), { applyConfig: true, confirm: async () => false });
    await lock(session, scratch(flake('nixConfig = { accept-flake-config = true; flake-registry = "/x"; };', "1")), {
      applyConfig: true,
    });
    expect([...applied(session), session.settings.get("flake-registry")]).toEqual([[], "", ""]);
    expect(sourcesIn(session)).toEqual([]);
    expect(existsSync(session.directories.userData)).toBe(false);
  });

  test("is remembered for the very values that were accepted", async () => {
    const [folder, session] = [project(), open()];
    await lock(session, folder, { applyConfig: true, confirm: async () => true });
    const [substituters, hook] = applied(session);
    expect([substituters, readFileSync(hook, "utf8")]).toEqual([["a", "b"], "#!"]);
    writeFiles(folder, { hook: "#! changed" });
    const later = session.again();
    await lock(later, folder, { applyConfig: true });
    expect(applied(later)).toEqual([["a", "b"], ""]);
  });

  test("cannot hide part of the question", async () => {
    const questions: string[] = [];
    const confirm = async (question: string) => !questions.push(question);
    await lock(open(), scratch(flake('nixConfig.substituters = "evil\\r\x1b[Kgood";', "1")), {
      applyConfig: true,
      confirm,
    });
    expect(questions[0]).toContain("'evil\\u{d}\\u{1b}[Kgood'");
  });
});
