import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../../../src/base/locked-folder.ts";
import { parseDerivation } from "../../../src/formats/aterm.ts";
import { baseNameOf, type StorePath } from "../../../src/formats/store-path.ts";
import type { CollectOptions } from "../../../src/store/capabilities.ts";
import { Derivations, writeDerivation } from "../../../src/store/derivations.ts";
import { withStagingFolder } from "../../../src/store/local/files.ts";
import type { Store } from "../../../src/store/store.ts";
import { BUILDER, DEP, DEP_OUT } from "../../support/known-derivations.ts";
import { scratch } from "../../support/scratch.ts";
import { directory, file } from "../../support/trees.ts";
import { addObject, testStore } from "../stores.ts";

const collect =
  (options: Partial<CollectOptions> = {}) =>
  (store: Store) =>
    store.collector!.collect({ action: "delete-dead", ...options });
const allPaths = (store: Store) => store.index!.queryAllPaths();
const names = (...paths: StorePath[]) => paths.map(baseNameOf).sort();

test("in any graph, exactly what the roots reach survives", async () => {
  const anyGraph = fc.array(fc.record({ edges: fc.array(fc.nat(), { maxLength: 3 }), root: fc.nat(5) }), {
    maxLength: 14,
  });
  const property = fc.asyncProperty(anyGraph, async (graph) => {
    const { context, use, entries } = testStore();
    const closures = new Map<StorePath, StorePath[]>();
    const live = new Set<StorePath>();
    await use(async (store) => {
      for (const [index, { edges, root }] of graph.entries()) {
        const references = index === 0 ? [] : [...new Set(edges.map((edge) => [...closures.keys()][edge % index]))];
        const path = await addObject(store, `n${index}`, { references }, directory({ f: file("") }));
        closures.set(path, [path, ...references.flatMap((reference) => closures.get(reference)!)]);
        if (root > 0) continue;
        await store.roots!.addRoot(path, join(context.cwd, `result-${index}`));
        for (const reached of closures.get(path)!) live.add(reached);
      }
    });
    expect((await use(collect({ action: "list-live" }))).paths).toEqual([...live].sort());
    await use(collect());
    expect([await use(allPaths), entries()]).toEqual([[...live].sort(), names(...live)]);
  });
  await fc.assert(property, { seed: 1, numRuns: 12 });
});

test("direct links and profiles are roots, and a result link is one only while it exists", async () => {
  const { context, use, entries, stateDir } = testStore();
  const result = join(context.cwd, "result");
  const kept = await use(async (store) => {
    const [direct, profile] = [await addObject(store, "direct"), await addObject(store, "profile")];
    fs.symlinkSync(`${direct}/inside`, `${stateDir}/gcroots/per-user/link`);
    fs.symlinkSync(profile, `${stateDir}/profiles/default-1-link`);
    await store.roots!.addRoot(await addObject(store, "result"), result);
    return [direct, profile];
  });
  fs.rmSync(result);
  await use(collect());
  expect([entries(), fs.readdirSync(`${stateDir}/gcroots/auto`)]).toEqual([names(...kept), []]);
});

test("the record of a result link goes once its folder has become a file", async () => {
  const { context, use, stateDir } = testStore();
  const folder = join(context.cwd, "project");
  await use(async (store) => store.roots!.addRoot(await addObject(store, "a"), join(folder, "result")));
  fs.rmSync(folder, { recursive: true });
  fs.writeFileSync(folder, "");
  await use(collect());
  expect(fs.readdirSync(`${stateDir}/gcroots/auto`)).toEqual([]);
});

test("neither a root nor a working folder with too long a name stops the collector", async () => {
  const { context, use, entries } = testStore();
  await use(async (store) => {
    await addObject(store, "garbage");
    await store.roots!.addIndirectRoot(`/${"x".repeat(300)}`);
  });
  const descend = `for i in $(seq 30); do mkdir ${"d".repeat(200)}; cd -P d*; done; echo ready; read _; cd "$0"; rm -r d*`;
  const deep = spawn("bash", ["-c", descend, context.cwd], { cwd: context.cwd });
  await once(deep.stdout, "data");
  await use(collect()).finally(() => {
    deep.stdin.end();
    return once(deep, "exit");
  });
  expect(entries()).toEqual([]);
});

test("a root that is tied to a folder ends with it", async () => {
  const { context, use, entries } = testStore();
  const [root, project] = [join(context.cwd, "shell"), join(context.cwd, "project")];
  await use(async (store) => store.roots!.addRoot(await addObject(store, "shell"), root));
  fs.mkdirSync(project);
  fs.symlinkSync(project, `${root}.while`);
  expect((await use(collect())).paths).toEqual([]);
  fs.rmdirSync(project);
  await use(collect());
  expect(entries()).toEqual([]);
});

test("a running program keeps what it has open or in its environment", async () => {
  const { use, entries, realStoreDir } = testStore();
  const [open, named] = await use(async (store) => [await addObject(store, "open"), await addObject(store, "named")]);
  const fd = fs.openSync(join(realStoreDir, baseNameOf(open)), "r");
  const program = spawn("sleep", ["60"], { stdio: [fd], env: { PATH: process.env.PATH, TOOL: `${named}/bin` } });
  onTestFinished(() => void program.kill());
  fs.closeSync(fd);
  await once(program, "spawn");
  await use(collect());
  expect(entries()).toEqual(names(open, named));
});

test("what an open store uses stays, with its side files, and leftovers go once it is closed", async () => {
  const { open, use, entries, realStoreDir } = testStore();
  const store = await open();
  const name = baseNameOf(await addObject(store, "busy"));
  for (const stray of [`${name}.chroot`, "tmp-abandoned", `${"0".repeat(32)}-half`])
    fs.mkdirSync(join(realStoreDir, stray));
  await withStagingFolder(realStoreDir, async (folder) => {
    await use(collect());
    expect(entries()).toEqual([name, `${name}.chroot`, folder.slice(realStoreDir.length + 1)].sort());
  });
  await store.close();
  await use(collect());
  expect(entries()).toEqual([]);
});

test("what killed commands left in TMPDIR goes, and nothing else there", async () => {
  const { open, use, context } = testStore();
  const [abandoned, busy] = [temporaryFolder(context), temporaryFolder(context)];
  abandoned.release();
  const elsewhere = scratch({ file: "" });
  fs.symlinkSync(elsewhere, `${abandoned.path}-link`);
  await (await open()).close();
  await use(collect());
  expect([abandoned.path, busy.path, join(elsewhere, "file")].map(fs.existsSync)).toEqual([false, true, true]);
  busy.remove();
  fs.rmSync(`${abandoned.path}-link`);
});

test.each([
  ["a short", ""],
  ["a very long", `state=${"deep/".repeat(30)}state`],
])("a collector with %s socket path blocks nobody, and spares what they start to use", async (_, parameters) => {
  const { context, open, use, entries } = testStore({}, parameters);
  const [dep, app] = await use(async (store) => {
    await addObject(store, "garbage");
    const dep = await addObject(store, "dep");
    return [dep, await addObject(store, "app", { references: [dep] })];
  });
  const gate = join(context.cwd, "gate");
  spawnSync("mkfifo", [gate]);
  context.env._NIX_TEST_GC_SYNC_2 = gate;
  const collecting = use(collect());
  const held = await fs.promises.open(gate, "w");

  const store = await open();
  await store.protect([app]);
  const added = await addObject(store, "new");
  await store.close();
  await held.close();
  await collecting;
  expect(entries()).toEqual(names(dep, app, added));
});

test.each([
  [{ "keep-derivations": true }, DEP_OUT, [DEP_OUT, DEP.path, BUILDER.path]],
  [{ "keep-derivations": false }, DEP_OUT, [DEP_OUT]],
  [{ "keep-outputs": true }, DEP.path, [DEP_OUT, DEP.path, BUILDER.path]],
  [{ "keep-outputs": false }, DEP.path, [DEP.path, BUILDER.path]],
])("%o decides whether derivation and output keep each other", async (settings, root, kept) => {
  const { context, use, entries } = testStore(settings, "store=/nix/store");
  await use(async (store) => {
    await store.addTexts([BUILDER, DEP]);
    await addObject(store, "dep", { path: DEP_OUT, deriver: DEP.path });
    await store.roots!.addRoot(root, join(context.cwd, "result"));
  });
  await use(collect());
  expect(entries()).toEqual(names(...kept));
});

test("keep-outputs finds a floating output through its realisation", async () => {
  const { context, use } = testStore({ "keep-outputs": true, "experimental-features": ["ca-derivations"] });
  const kept = await use(async (store) => {
    const derivation = parseDerivation(
      store.storeDir,
      "ca",
      'Derive([("out","","r:sha256","")],[],[],"x","x",[],[])' as any,
    );
    const [drvPath, outPath] = [await writeDerivation(store, derivation), await addObject(store, "ca")];
    const id = (await new Derivations(store).outputIds(derivation)).get("out")!;
    await store.addRealisation({ id, outPath, signatures: [] }, { checkSignatures: false });
    await store.roots!.addRoot(drvPath, join(context.cwd, "result"));
    return [drvPath, outPath].sort();
  });
  await use(collect());
  expect(await use(allPaths)).toEqual(kept);
  fs.rmSync(join(context.cwd, "result"));
  expect((await use(collect())).paths.sort()).toEqual(kept);
});

test.each([false, true])("a limit stops the collector (optimised: %s)", async (optimised) => {
  const { use, entries } = testStore({ "auto-optimise-store": optimised });
  await use((store) => Promise.all([..."abcde"].map((name) => addObject(store, name, {}, file(name.repeat(1000))))));
  expect(await use(collect({ maxFreed: 1500 }))).toMatchObject({ bytesFreed: 2000 });
  expect(entries()).toHaveLength(3);
});

test("named paths are deleted all together or not at all", async () => {
  const { context, use, entries } = testStore();
  const [dep, app, rooted] = await use(async (store) => {
    const [dep, rooted] = [await addObject(store, "dep"), await addObject(store, "rooted")];
    await store.roots!.addRoot(rooted, join(context.cwd, "result"));
    return [dep, await addObject(store, "app", { references: [dep] }), rooted];
  });
  const remove = (paths: StorePath[], ignoreLiveness = false) =>
    use(collect({ action: "delete-specific", paths, ignoreLiveness }));
  await expect(remove([dep], true)).rejects.toThrow(`Cannot delete path '${dep}' since it is still alive`);
  await expect(remove([app, rooted])).rejects.toThrow(`Cannot delete path '${rooted}'`);
  expect(entries()).toHaveLength(3);
  await remove([dep, app, rooted], true);
  expect(entries()).toEqual([]);
});

test("adding to a store that is short of space collects first", async () => {
  const { context, use, entries } = testStore();
  await use((store) => addObject(store, "garbage"));
  context.settings.set("min-free", Number.MAX_SAFE_INTEGER);
  const added = await use((store) => addObject(store, "new"));
  expect(entries()).toEqual(names(added));
});
