// Each folder in fixtures/ holds an archive of a store exactly as the release of that name wrote it. Never regenerate one.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { restoreNar } from "../../src/formats/nar/restore.ts";
import { pathInfoToJson } from "../../src/formats/path-info-json.ts";
import { baseNameOf, nameOf } from "../../src/formats/store-path.ts";
import { Derivations } from "../../src/store/derivations.ts";
import { TEST_KEY } from "../support/known-derivations.ts";
import { addObject, testStore } from "./stores.ts";

const FIXTURES = join(import.meta.dirname, "fixtures");

test.each(readdirSync(FIXTURES))("a store written by release %s opens whole", async (release) => {
  const { context, open } = testStore({ "trusted-public-keys": [TEST_KEY.public] }, "store=/nix/store");
  await restoreNar([gunzipSync(readFileSync(join(FIXTURES, release, "nix.nar.gz")))], join(context.cwd, "nix"));
  const store = await open();
  const paths = await store.index!.queryAllPaths();
  const named = Object.fromEntries(paths.map((path) => [nameOf(path), path]));
  const infos = await Promise.all(paths.map(async (path) => (await store.queryPathInfo(path))!));

  const recorded = JSON.parse(readFileSync(join(FIXTURES, release, "path-info.json"), "utf8")).info;
  expect(
    Object.fromEntries(infos.map((info) => [baseNameOf(info.path), pathInfoToJson("/nix/store", info, 2)])),
  ).toEqual(recorded);
  expect(infos.filter((info) => !store.local!.trusts(info))).toEqual([]);
  expect(await store.maintenance!.verify({ checkContents: true })).toBe(true);

  expect(await store.index!.queryDerivers(named.app)).toEqual([named["app.drv"]]);
  expect((await new Derivations(store).outputPaths(named["floating.drv"])).get("out")).toBe(named.floating);
  expect(String(await store.logs!.readLog(named["app.drv"]))).toMatch(/^1\n2\n.*\n2000\n$/s);

  const added = await addObject(store, "new", { references: [named.floating] });
  await store.collector!.collect({ action: "delete-dead" });
  const kept = [added, named.app, named["app.drv"], named.source, named.floating, named["floating.drv"]];
  expect(await store.index!.queryAllPaths()).toEqual(kept.sort());
});
