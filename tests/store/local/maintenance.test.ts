import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { removeTree } from "../../../src/base/remove-tree.ts";
import { realPathOf } from "../../../src/store/capabilities.ts";
import { canonicalise } from "../../../src/store/local/canonicalise.ts";
import { moveObject } from "../../../src/store/local/files.ts";
import { testContext } from "../../support/context.ts";
import { scratch } from "../../support/scratch.ts";
import { directory, file } from "../../support/trees.ts";
import { addObject, testStore } from "../stores.ts";

test("optimising shares identical files, changes no path, and the collector drops unused links", async () => {
  const { use, realStoreDir } = testStore();
  await use(async (store) => {
    const a = await addObject(store, "a", {}, directory({ "caf\xe9": file("same"), same: file("same") }));
    const b = await addObject(store, "b", {}, directory({ same: file("same"), run: file("same", true) }));
    await store.maintenance!.optimise();
    const stat = (path: string) => fs.statSync(realPathOf(store, path));
    expect(stat(`${a}/same`)).toMatchObject({ ino: stat(`${b}/same`).ino, nlink: 4 });
    expect(stat(`${b}/run`).nlink).toBe(2);
    for (const path of [a, b]) expect(stat(path)).toMatchObject({ mode: 0o40555, mtimeMs: 1000 });
    expect(await store.maintenance!.verify({ checkContents: true })).toBe(true);
  });
  await use((store) => store.collector!.collect({ action: "delete-dead" }));
  expect(fs.readdirSync(`${realStoreDir}/.links`)).toEqual([]);
});

test("verifying forgets what vanished unneeded, and reports or repairs the rest", async () => {
  const store = await testStore().open();
  const [needed, unneeded, changed] = await Promise.all(
    ["needed", "unneeded", "changed"].map((name) => addObject(store, name)),
  );
  const app = await addObject(store, "app", { references: [needed] });
  for (const path of [needed, unneeded, changed]) removeTree(realPathOf(store, path));
  fs.writeFileSync(realPathOf(store, changed), "other");

  expect(await store.maintenance!.verify({ checkContents: false })).toBe(false);
  expect(await store.index!.queryAllPaths()).toEqual([needed, changed, app].sort());
  const repaired: string[] = [];
  const repair = async (path: string) => {
    // A repair may need the collector, to make room.
    await store.collector!.collect({ action: "delete-dead" });
    repaired.push(path);
  };
  expect(await store.maintenance!.verify({ checkContents: true, repair })).toBe(true);
  expect(repaired).toEqual([needed, changed]);
});

test("canonicalising leaves only the executable bit, and refuses special files and foreign owners", async () => {
  const root = scratch({ "out/setuid": "", "out/private": "" });
  const out = join(root, "out");
  fs.chmodSync(`${out}/setuid`, 0o6755);
  fs.chmodSync(`${out}/private`, 0o600);
  await canonicalise(testContext(), out);
  const stats = ["", "setuid", "private"].map((name) => fs.statSync(join(out, name)));
  expect(stats.map(({ mode, mtimeMs }) => [mode & 0o7777, mtimeMs])).toEqual([
    [0o555, 1000],
    [0o555, 1000],
    [0o444, 1000],
  ]);

  await expect(canonicalise(testContext(), out, { owner: 12345 })).rejects.toThrow("invalid ownership");
  spawnSync("mkfifo", [join(root, "pipe")]);
  await expect(canonicalise(testContext(), root)).rejects.toThrow("has an unsupported type");
});

test("canonicalising stops where it is when it is interrupted", async () => {
  const context = testContext();
  const root = scratch({ file: "" });
  const running = canonicalise(context, root);
  context.controller.abort(new Error("stopped"));
  await expect(running).rejects.toThrow("stopped");
});

test("an object that is being replaced is never missing, so no kill can lose it", async () => {
  const root = scratch({ "object/file": "old" });
  const watch = "echo watching; until [ -e done ]; do [ -e object ] || exit 1; done";
  const watcher = spawn("sh", ["-c", watch], { cwd: root });
  const ended = once(watcher, "exit");
  await once(watcher.stdout, "data");
  for (let round = 1; round <= 2000; round++) {
    fs.mkdirSync(join(root, "staged"));
    fs.writeFileSync(join(root, "staged/file"), String(round));
    moveObject(join(root, "staged"), join(root, "object"));
  }
  fs.writeFileSync(join(root, "done"), "");
  expect(await ended).toEqual([0, null]);
  expect(fs.readFileSync(join(root, "object/file"), "utf8")).toBe("2000");
  expect([fs.readdirSync(root), fs.statSync(join(root, "object")).mode & 0o777]).toEqual([["done", "object"], 0o555]);
});
