import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { collect } from "../../src/base/streams.ts";
import { openStore, resolveStoreUrl } from "../../src/store/open.ts";
import { parseStoreUrl, printStoreUrl } from "../../src/store/url.ts";
import { testContext } from "../support/context.ts";
import { addObject } from "./stores.ts";

test.each([
  ["", "auto", "", {}],
  ["daemon", "unix", "", {}],
  ["./my store", "local", "/code/my%20store", {}],
  ["local?root=/a%2Bb+c&read-only=1", "local", "", { root: "/a+b+c", "read-only": "1" }],
  ["ssh://host?remote-store=/x?a=b", "ssh", "host", { "remote-store": "/x?a=b" }],
])("the URL '%s' is understood, and survives being printed", (text, scheme, location, parameters) => {
  const url = parseStoreUrl(text, "/code");
  expect(url).toEqual({ scheme, location, parameters });
  expect(parseStoreUrl(printStoreUrl(url), "/")).toEqual(url);
});

test("a bad URL is refused, and an unknown parameter is pointed out", async () => {
  const context = testContext();
  await expect(openStore(context, "folder")).rejects.toThrow("Cannot parse Nix store 'folder'");
  await expect(openStore(context, "ftp://x")).rejects.toThrow("with scheme 'ftp'");
  await openStore(context, "dummy://?colour=red");
  expect(context.emitted).toEqual([{ type: "message", level: "warning", text: "unknown setting 'colour'" }]);
});

test("`auto` is the machine's store if it can be written, else the daemon, else one in the home folder", () => {
  const writable = testContext();
  expect(resolveStoreUrl(writable)).toMatchObject({ scheme: "local", location: "" });

  // Not even root can create a folder below a file.
  writeFileSync(join(writable.cwd, "file"), "");
  const directories = { ...writable.directories, state: join(writable.cwd, "file/state") };
  const locked = { ...writable, directories, env: {} };
  expect(resolveStoreUrl(locked)).toMatchObject({
    scheme: "local",
    location: `${writable.env.HOME}/.local/share/nix/root`,
  });

  mkdirSync(dirname(directories.daemonSocket), { recursive: true });
  writeFileSync(directories.daemonSocket, "");
  expect(resolveStoreUrl(locked)).toMatchObject({ scheme: "unix" });
});

test("the dummy store holds nothing unless it is made writable", async () => {
  await expect(addObject(await openStore(testContext(), "dummy://"), "a")).rejects.toThrow("is not supported");
  const store = await openStore(testContext(), "dummy://?read-only=false");
  expect(String(await collect(store.readNar(await addObject(store, "kept"))))).toContain("kept");
});
