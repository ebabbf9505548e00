import { existsSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generateSecretKey, printPublicKey, printSecretKey } from "../../src/formats/signature.ts";
import { farStore } from "../support/daemon.ts";
import { Machine, PROJECT, script } from "../support/machine.ts";
import { folderHandler, webServer } from "../support/web-server.ts";

const APP = script("app", "echo making the app; echo $library >$out", `library = ${script("library", "echo >$out")};`);

test("what is published is signed, substituted only with its key, and can be linked to", async () => {
  const key = generateSecretKey("team-1");
  const machine = new Machine({ "default.nix": APP, key: printSecretKey(key) });
  const server = await webServer(folderHandler(machine.path("cache")));
  await machine.nix("copy", "-f", ".", "--to", `${server.url}?secret-key=key`);
  const path = await machine.nix("eval", "--raw", "-f", ".", "outPath");
  await machine.nix("store", "copy-log", "--to", server.url, path);
  expect(
    readFileSync(machine.path(`cache/log/${(await machine.ok(["nix-store", "-qd", path])).split("/").at(-1)}`), "utf8"),
  ).toBe("making the app\n");

  const signed = await machine.run(["nix", "store", "copy-sigs", "-r", "-s", server.url, path]);
  expect(signed.stderr).toContain("imported 2 signatures");

  const far = farStore(machine);
  const fetch = ["nix", "copy", "--from", server.url, "--store", far.url, "-o", "fetched", path];
  expect(await machine.fails(fetch)).toContain("lacks a signature by a trusted key");
  await machine.ok([...fetch, "--trusted-public-keys", printPublicKey(key)]);
  expect([readlinkSync(machine.path("fetched")), existsSync(far.locate(path))]).toEqual([path, true]);
});

test("nix copy needs a store to copy to or from", async () => {
  expect(await new Machine().fails(["nix", "copy", "--all"])).toContain("you must pass '--from' and/or '--to'");
});

test("a cache that cannot be reached costs one warning", async () => {
  const machine = new Machine({ "default.nix": APP });
  const server = await webServer(() => {});
  server.close();
  const { status, stderr } = await machine.run(["nix-build", "--substituters", server.url]);
  expect([status, stderr.match(/warning:/g).length]).toEqual([0, 1]);
});

test("nix-copy-closure sends what is missing, or says what it would send", async () => {
  const machine = new Machine({ file: "contents" });
  const far = farStore(machine);
  machine.write({
    "bin/nix-store": `#!/bin/sh\nexec ${join(PROJECT, "dist/bin/nix-store.js")} "$@" --store '${far.url}'\n`,
  });
  await machine.ok(["chmod", "+x", "bin/nix-store"]);
  const env = { PATH: `${machine.path("bin")}:${process.env.PATH}` };
  const path = await machine.ok(["nix-store", "--add", "file"]);
  expect((await machine.run(["nix-copy-closure", "--dry-run", "localhost", path], { env })).stderr).toBe(
    `would copy '${path}'\n`,
  );
  expect(existsSync(far.locate(path))).toBe(false);
  await machine.ok(["nix-copy-closure", "--to", "localhost", path], { env });
  expect(readFileSync(far.locate(path), "utf8")).toBe("contents");
});

test("nix store info tells a store's version and trust, where it has them", async () => {
  const machine = new Machine();
  const info = async (store: string) => JSON.parse(await machine.nix("store", "info", "--json", "--store", store));
  expect(await info("local")).toEqual({ url: "local", version: "2.34.8", trusted: true });
  expect(await info(`file://${machine.cwd}`)).toEqual({ url: `file://${machine.cwd}` });
});
