import { chmodSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { collect, streamOf } from "../../src/base/streams.ts";
import { WireReader } from "../../src/formats/wire/reader.ts";
import { realPathOf } from "../../src/store/capabilities.ts";
import { exportPaths, importPaths } from "../../src/store/export.ts";
import { directory, file } from "../support/trees.ts";
import { addObject, testStore } from "./stores.ts";

async function twoStores() {
  const from = await testStore({}, "store=/nix/store").open();
  const dep = await addObject(from, "dep");
  const app = await addObject(
    from,
    "app",
    { references: [dep], deriver: dep },
    directory({ a: file("x".repeat(300_000)) }),
  );
  const { context, open, entries } = testStore({}, "store=/nix/store");
  const to = await open();
  const load = (data: Buffer) =>
    importPaths(context, to, WireReader.of({ storeDir: to.storeDir, version: 0 }, streamOf(data)), {
      checkSignatures: false,
    });
  return { from, to, dep, app, load, entries };
}

test("exported paths arrive whole, references first", async () => {
  const { from, to, dep, app, load } = await twoStores();
  expect(await load(await collect(exportPaths(from, [app, dep])))).toEqual([dep, app]);
  expect(await to.queryPathInfo(app)).toEqual({
    ...(await from.queryPathInfo(app)),
    registrationTime: expect.any(Number),
  });
});

test("a stream that is cut off anywhere, or lacks a reference, adds nothing", async () => {
  const { from, dep, app, load, entries } = await twoStores();
  const stream = await collect(exportPaths(from, [app, dep]));
  for (const length of [0, 4, 60, 150, 230, 1000, stream.length - 20, stream.length - 1]) {
    await expect(load(stream.subarray(0, length))).rejects.toThrow("unexpected end-of-file");
  }
  await expect(load(await collect(exportPaths(from, [app])))).rejects.toThrow(`its reference '${dep}' is not valid`);
  await expect(load(Buffer.from("not an export stream"))).rejects.toThrow("doesn't look like");
  expect(entries()).toEqual([]);
});

test("a damaged path is not exported", async () => {
  const { from, dep } = await twoStores();
  chmodSync(realPathOf(from, dep), 0o644);
  writeFileSync(realPathOf(from, dep), "changed");
  await expect(collect(exportPaths(from, [dep]))).rejects.toThrow("has changed from");
});
