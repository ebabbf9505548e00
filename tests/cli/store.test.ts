import { chmodSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { Machine, PROJECT, script } from "../support/machine.ts";

const NIX = `${PROJECT}/dist/bin/nix.js`;
const lines = (text: string) => text.split("\n");

/** `./result` is app, which links to lib, which names data in a file. */
async function withPackages() {
  const lib = script("lib", "mkdir $out; echo uses ${data} here > $out/notes");
  const app = script("app", "echo building; mkdir $out; ln -s ${lib} $out/lib");
  const machine = new Machine({ "default.nix": `let data = builtins.toFile "data" "1"; lib = ${lib}; in ${app}` });
  await machine.ok(["nix-build"]);
  const store = (...args: string[]) => machine.ok(["nix-store", ...args]);
  const [data, libPath, appPath] = lines(await store("-qR", "result"));
  return { machine, store, data, lib: libPath, app: appPath };
}

test("hashes are computed and converted", async () => {
  const machine = new Machine({ abc: "abc" });
  const sri = "sha256-ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=";
  expect(await machine.nix("hash", "file", "abc")).toBe(sri);
  expect(await machine.nix("hash", "convert", "--to", "nix32", sri)).toBe(
    "1b8m03r63zqhnjf7l5wnldhh7c134ap5vpj0850ymkq1iyzicy5s",
  );
  expect(await machine.ok(["nix-hash", "--type", "sha256", "--truncate", "--flat", "--base32", "abc"])).toBe(
    "ldhh7c134ap5swsm86rqnc0i7cinqvrc",
  );
  expect(await machine.fails(["nix", "hash", "convert", "--from", "base16", sri])).toContain("has format 'sri'");
  expect(await machine.fails(["nix", "hash", "file", "."])).toContain(`'${machine.cwd}': Is a directory`);
  expect(await machine.fails(["nix", "hash", "path", "absent"])).toContain(
    `'${machine.path("absent")}' does not exist`,
  );
});

test("a tree can be added, listed and read, in the store and as an archive", async () => {
  const machine = new Machine({ "src/doc/a.txt": "text" });
  const path = await machine.nix("store", "add", "--dry-run", "src/");
  expect(await machine.ok(["nix-store", "--add", "--readonly-mode", "src"])).toBe(path);
  expect(existsSync(path)).toBe(false);
  expect(await machine.ok(["nix-store", "--add", "src"])).toBe(path);
  expect(lines(await machine.nix("store", "ls", "-R", path))).toEqual(["./doc", "./doc/a.txt"]);
  expect(await machine.nix("store", "cat", `${path}/doc/a.txt`)).toBe("text");

  await machine.ok(["sh", "-c", `"$0" store dump-path ${path} > src.nar`, NIX]);
  expect(await machine.nix("nar", "ls", "-l", "src.nar", "doc")).toMatch(/^-r--r--r-- +4 \.\/a\.txt$/);
  expect(await machine.nix("nar", "cat", "src.nar", "/doc/a.txt")).toBe("text");
  await machine.ok(["nix-store", "--restore", "copy"], { input: readFileSync(machine.path("src.nar")) });
  expect(readFileSync(machine.path("copy/doc/a.txt"), "utf8")).toBe("text");
});

test("queries describe a result and explain its dependencies", async () => {
  const { machine, store, data, lib, app } = await withPackages();
  expect(await store("-q", "--tree", "result")).toBe(`${app}\n└───${lib}\n    └───${data}`);
  expect(await store("-q", "--roots", data)).toBe(`${machine.path("result")} -> ${app}`);
  expect(await store("-q", "--binding", "name", "result")).toBe("app");
  expect(await store("--read-log", "result")).toBe("building");

  const { info } = JSON.parse(await machine.nix("path-info", "-rS", "--json", "--json-format", "2", "./result"));
  const sizes = [data, lib, app].map((path) => info[basename(path)].narSize);
  expect(info[basename(app)]).toMatchObject({
    references: [basename(lib)],
    closureSize: sizes[0] + sizes[1] + sizes[2],
  });

  expect(lines(await machine.nix("why-depends", "--precise", "./result", data))).toEqual([
    app,
    `└───lib -> ${lib}`,
    `    → ${lib}`,
    expect.stringMatching(`^    └───notes: ….*${basename(data)} here\\.…$`),
    `        → ${data}`,
  ]);
});

test("the collector deletes a result only once its link is gone", async () => {
  const { machine, store, lib, app } = await withPackages();
  expect(await machine.fails(["nix", "store", "delete", lib])).toContain("still alive");
  expect(await machine.nix("store", "gc")).toMatch(/^0 store paths deleted/);
  rmSync(machine.path("result"));
  expect(await machine.nix("store", "delete", "--file", "default.nix")).toMatch(/^1 store paths deleted/);
  expect([existsSync(app), existsSync(lib)]).toEqual([false, true]);
  expect(await machine.nix("store", "gc", "--dry-run")).toBe("4 store paths would be deleted");
  expect(await store("--gc")).toMatch(/^4 store paths deleted, [\d.]+ KiB freed$/);
});

test("verifying tells damage from a lack of trust, and repairing and signing mend them", async () => {
  const { machine, store, lib } = await withPackages();
  const verify = async (...args: string[]) =>
    (await machine.run(["nix", "store", "verify", "-r", "./result", ...args])).status;
  chmodSync(`${lib}/notes`, 0o644);
  writeFileSync(`${lib}/notes`, "damaged");
  expect(await verify("--sigs-needed", "1")).toBe(3);

  await machine.nix("store", "repair", lib);
  machine.write({ secret: "an older key, which anybody may read" });
  await store("--generate-binary-cache-key", "mine-1", "secret", "public");
  expect(statSync(machine.path("secret")).mode & 0o077).toBe(0);
  await machine.nix("store", "sign", "-r", "--key-file", "secret", "./result");
  expect(
    await verify("--sigs-needed", "1", "--trusted-public-keys", readFileSync(machine.path("public"), "utf8")),
  ).toBe(0);
});

test("a dump of the database restores it", async () => {
  const { machine, store } = await withPackages();
  const dump = await store("--dump-db");
  rmSync(`${machine.env.NIX_STATE_DIR}/db`, { recursive: true });
  expect(await machine.fails(["nix-store", "--load-db"], { input: dump.slice(0, dump.lastIndexOf("\n")) })).toContain(
    "ends in the middle",
  );
  expect(await store("--dump-db")).toBe("");
  await machine.ok(["nix-store", "--load-db"], { input: dump });
  expect(await store("--dump-db")).toBe(dump);
});

test("--print-env keeps a derivation's text as text", async () => {
  const attrs = `v = "'; touch pwned; $(touch pwned)\\n"; "x; touch pwned; y" = "1";`;
  const machine = new Machine({ "default.nix": script("env", "true", attrs) });
  const commands = await machine.ok(["nix-store", "--print-env", await machine.ok(["nix-instantiate"])]);
  expect(await machine.ok(["sh", "-c", `${commands}\nprintf %s "$v"`])).toBe("'; touch pwned; $(touch pwned)");
  expect(existsSync(machine.path("pwned"))).toBe(false);
});
