import * as fs from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { type Bytes, bufferOf, bytesOf } from "../../../src/base/bytes.ts";
import { PathLocks } from "../../../src/base/lock.ts";
import { collect, streamOf } from "../../../src/base/streams.ts";
import { contentAddressedPath, textPath } from "../../../src/formats/content-address.ts";
import { parseHash, zeroHash } from "../../../src/formats/hash.ts";
import { hashData } from "../../../src/formats/hashing.ts";
import { outputId } from "../../../src/formats/path-info.ts";
import { parseSecretKey, signPath, signRealisation } from "../../../src/formats/signature.ts";
import { baseNameOf, hashPartOf } from "../../../src/formats/store-path.ts";
import { addTree } from "../../../src/store/add-tree.ts";
import { realPathOf } from "../../../src/store/capabilities.ts";
import { openStore } from "../../../src/store/open.ts";
import { testContext } from "../../support/context.ts";
import { BUILDER, DEP, DEP_OUT, TEST_KEY, TOP, TOP_DEV, TOP_NAR } from "../../support/known-derivations.ts";
import { directory, file, memoryTree } from "../../support/trees.ts";
import { addObject, objectFor, testStore } from "../stores.ts";

const UNCHECKED = { checkSignatures: false };
const KEY = parseSecretKey(TEST_KEY.secret);

describe("adding", () => {
  test("an added path reads back as it was described", async () => {
    const store = await testStore().open();
    const dep = await addObject(store, "dep");
    const { info, nar } = objectFor(
      store,
      "app",
      { deriver: dep, signatures: ["k:AA=="] },
      directory({ a: file("x") }),
    );
    const described = { ...info, references: [dep, info.path].sort(), registrationTime: 5 };
    await store.addNar(described, streamOf(nar), UNCHECKED);

    expect(await store.queryPathInfo(info.path)).toEqual(described);
    expect(await collect(store.readNar(info.path))).toEqual(nar);
    expect(await store.index!.queryReferrers(dep)).toEqual([info.path]);
    expect(await store.index!.queryPathFromHashPart(hashPartOf(dep))).toBe(dep);
    expect(await store.index!.queryPathFromHashPart("0".repeat(32))).toBeUndefined();
  });

  test("derivations are recorded with Nix's hashes, and with their outputs", async () => {
    const store = await testStore({}, "store=/nix/store").open();
    await store.addTexts([BUILDER, DEP, TOP, DEP]);
    expect(await store.queryPathInfo(TOP.path)).toMatchObject({
      narHash: parseHash(TOP_NAR.hash),
      narSize: TOP_NAR.size,
      references: [DEP.path],
    });
    expect(await store.index!.queryDerivers(TOP_DEV)).toEqual([TOP.path]);
    expect(await store.index!.queryDerivers(DEP_OUT)).toEqual([DEP.path]);
    expect(fs.statSync(realPathOf(store, TOP.path))).toMatchObject({ mode: 0o100444, mtimeMs: 1000 });
  });

  test("archives and flat files go in a batch with texts, and must have the paths that they claim", async () => {
    const { open, entries } = testStore();
    const store = await open();
    const small = (method: "nar" | "flat", data: Buffer) => {
      const path = contentAddressedPath(store.storeDir, method, { method, hash: hashData("sha256", data) });
      return { path, method, text: bytesOf(data), references: [] };
    };
    const { nar } = objectFor(store, "tree", {}, directory({ run: file("x", true) }));
    const [tree, flat] = [small("nar", nar), small("flat", Buffer.from("flat"))];
    await expect(store.addTexts([tree, { ...flat, text: "other" as Bytes }])).rejects.toThrow("but isn't");
    expect(entries()).toEqual([]);

    await store.addTexts([tree, flat]);
    expect(await collect(store.readNar(tree.path))).toEqual(nar);
    expect(fs.readFileSync(realPathOf(store, flat.path), "utf8")).toBe("flat");
    expect(await store.maintenance!.verify({ checkContents: true })).toBe(true);
    const answers = await Promise.all([[tree.path], [TOP_DEV, flat.path]].map((paths) => store.queryValidPaths(paths)));
    expect(answers).toEqual([new Set([tree.path]), new Set([flat.path])]);
  });

  test("two processes can add the same long chain of files at once", async () => {
    const { open, entries } = testStore();
    const [one, other] = [await open(), await open()];
    const files: any[] = [];
    for (let n = 0; n < 600; n++) {
      const [text, references] = [String(n) as Bytes, files.slice(-1).map(({ path }) => path)];
      files.push({ path: textPath(one.storeDir, "part", text, references), text, references });
    }
    await Promise.all([one.addTexts(files), other.addTexts(files)]);
    expect(await one.index!.queryAllPaths()).toHaveLength(600);
    expect(entries()).toHaveLength(600);
  });

  test("a tree is added once, in canonical form, over whatever a killed process left", async () => {
    const { context, open, entries } = testStore({}, "store=/nix/store");
    const store = await open();
    const tree = memoryTree(
      directory({ run: file("#!/bin/sh\n", true), doc: directory({ empty: file("") }), to: { target: "run" } }),
    );
    const place = realPathOf(store, "/nix/store/3jhxshyqhg840qji0f6dsx3fyxr0g1r6-t");
    fs.mkdirSync(join(place, "half"), { recursive: true });

    const { path } = await addTree(context, store, { name: "t", tree });
    const { ino } = fs.statSync(place);
    await addTree(context, store, { name: "t", tree });
    expect(entries()).toEqual([baseNameOf(path)]);
    expect(fs.readdirSync(place)).toEqual(["doc", "run", "to"]);
    expect(fs.statSync(place)).toMatchObject({ mode: 0o40555, mtimeMs: 1000, ino });
  });
});

describe("refusing", () => {
  test.each([
    ["a wrong hash", { narHash: zeroHash("sha256") }, 0, "hash mismatch importing path"],
    ["too few bytes", { narSize: 9999 }, 0, "size mismatch importing path"],
    ["a cut-off archive", { narSize: 0 }, 20, "hash mismatch importing path"],
    ["a missing reference", { references: [DEP_OUT] }, 0, `path '${DEP_OUT}' is not valid`],
    [
      "a made-up content address",
      { ca: { method: "nar", hash: zeroHash("sha256") } },
      0,
      "claims to be content-addressed",
    ],
  ] as const)("a path with %s leaves nothing behind", async (_, details, cut, message) => {
    const { open, entries } = testStore();
    const store = await open();
    const { info, nar } = objectFor(store, "bad", details, directory({ a: directory({ b: file("x") }) }));
    await expect(store.addNar(info, streamOf(nar.subarray(0, nar.length - cut)), UNCHECKED)).rejects.toThrow(message);
    expect([entries(), await store.index!.queryAllPaths()]).toEqual([[], []]);
  });

  test("an archive that runs past its declared size is not read on", async () => {
    const store = await testStore().open();
    const { info, nar } = objectFor(store, "endless", { narSize: 200 }, file("x".repeat(10_000)));
    let sent = 0;
    async function* trickle() {
      for (; sent < nar.length; sent += 100) yield nar.subarray(sent, sent + 100);
    }
    await expect(store.addNar(info, trickle(), UNCHECKED)).rejects.toThrow("size mismatch");
    expect(sent).toBe(200);
  });

  test("other contents cannot hide behind a true content address", async () => {
    const store = await testStore().open();
    const ca = { method: "flat", hash: zeroHash("sha256") } as const;
    const { info, nar } = objectFor(store, "src", { ca, path: contentAddressedPath(store.storeDir, "src", ca) });
    await expect(store.addNar(info, streamOf(nar))).rejects.toThrow("ca hash mismatch");
  });

  test("a path needs a trusted signature", async () => {
    const store = await testStore({ "trusted-public-keys": [TEST_KEY.public] }).open();
    const { info, nar } = objectFor(store, "app");
    await expect(store.addNar(info, streamOf(nar))).rejects.toThrow("lacks a signature by a trusted key");
    await store.addNar(signPath(info, [KEY]), streamOf(nar));
    expect(await store.queryValidPaths([info.path])).toEqual(new Set([info.path]));
  });

  test("a derivation cannot claim another's output", async () => {
    const { open, entries } = testStore({}, "store=/nix/store");
    const store = await open();
    await store.addTexts([BUILDER]);
    const add = (text: string) =>
      store.addContent({
        ...DEP,
        name: "dep.drv",
        method: "text",
        algorithm: "sha256",
        data: streamOf(bufferOf(text as Bytes)),
      });
    await expect(add(DEP.text.replaceAll('"x"', '"y"'))).rejects.toThrow(`incorrect output '${DEP_OUT}'`);
    expect(entries()).toHaveLength(1);
    expect(await add(DEP.text)).toMatchObject({ path: DEP.path });
  });

  test("paths that refer to each other in a cycle are not registered", async () => {
    const store = await testStore().open();
    const [a, b] = [objectFor(store, "a").info, objectFor(store, "b").info];
    const cycle = [
      { ...a, references: [b.path] },
      { ...b, references: [a.path] },
    ];
    await expect(store.local!.register(cycle)).rejects.toThrow("cycle detected");
    expect(await store.index!.queryAllPaths()).toEqual([]);
  });

  test("a failed repair keeps the old files, and a good one replaces them", async () => {
    const { open, entries } = testStore();
    const store = await open();
    const { info, nar } = objectFor(store, "app", {}, directory({ a: file("good") }));
    await store.addNar(info, streamOf(nar), UNCHECKED);
    const damaged = realPathOf(store, `${info.path}/a`);
    fs.chmodSync(damaged, 0o644);
    fs.writeFileSync(damaged, "bad");

    const repair = (data: Buffer) => store.addNar(info, streamOf(data), { ...UNCHECKED, repair: true });
    await expect(repair(nar.subarray(0, 100))).rejects.toThrow();
    expect(fs.readFileSync(damaged, "utf8")).toBe("bad");
    await repair(nar);
    expect([fs.readFileSync(damaged, "utf8"), entries().length]).toEqual(["good", 1]);
  });
});

describe("opening", () => {
  test("a store with a newer schema is refused untouched", async () => {
    const { context, open, stateDir } = testStore();
    fs.mkdirSync(`${stateDir}/db`, { recursive: true });
    fs.writeFileSync(`${stateDir}/db/schema`, "11");
    const before = fs.readdirSync(context.cwd, { recursive: true });
    await expect(open()).rejects.toThrow("current Nix store schema is version 11, but I only support 10");
    expect(fs.readdirSync(context.cwd, { recursive: true })).toEqual(before);
  });

  test("a store may lie behind a link only if it is under another root", async () => {
    const context = testContext();
    fs.mkdirSync(join(context.cwd, "real"));
    fs.symlinkSync("real", join(context.cwd, "store"));
    await expect(openStore(context, "local")).rejects.toThrow("is a symlink");
    await (await openStore(context, "./store")).close();
    expect(fs.readdirSync(join(context.cwd, "real/nix"))).toEqual(["store", "var"]);
  });

  test("a damaged database is named when it is read", async () => {
    const { use, stateDir } = testStore();
    const path = await use((store) => addObject(store, "a"));
    const file = `${stateDir}/db/db.sqlite`;
    // All but the first page, which holds the schema.
    fs.writeFileSync(file, fs.readFileSync(file).fill(0xff, 4096));
    await expect(use((store) => store.queryPathInfo(path))).rejects.toThrow(
      `cannot read the store's database '${file}': database disk image is malformed`,
    );
  });

  test("many waits for locks at once are not taken for a leak", async () => {
    const store = await testStore().open();
    const objects = Array.from({ length: 16 }, (_, n) => objectFor(store, `object-${n}`));
    const held = PathLocks.tryAcquire(objects.map(({ info }) => realPathOf(store, info.path)))!;
    const warn = vi.spyOn(process, "emitWarning");
    onTestFinished(() => warn.mockRestore());
    setImmediate(() => held.release());
    await Promise.all(objects.map(({ info, nar }) => store.addNar(info, streamOf(nar), UNCHECKED)));
    expect(warn).not.toHaveBeenCalled();
  });

  test("a store that has lost its database is not given an empty one", async () => {
    const { use, open, stateDir } = testStore();
    await use((store) => addObject(store, "a"));
    fs.rmSync(`${stateDir}/db/db.sqlite`);
    await expect(open()).rejects.toThrow("is missing");
  });

  test("a read-only store answers, and adds nothing", async () => {
    const { use, open, entries } = testStore({ "experimental-features": ["read-only-local-store"] });
    await expect(open("read-only=true")).rejects.toThrow("database does not exist");
    const path = await use((store) => addObject(store, "a"));
    const store = await open("read-only=true");
    expect(await addObject(store, "a")).toBe(path);
    await expect(addObject(store, "b")).rejects.toThrow("readonly database");
    expect(entries()).toHaveLength(1);
  });
});

describe("records", () => {
  test("a realisation gathers signatures, and cannot be contradicted", async () => {
    const store = await testStore({
      "experimental-features": ["ca-derivations"],
      "trusted-public-keys": [TEST_KEY.public],
    }).open();
    const id = outputId(zeroHash("sha256"), "out");
    const realisation = { id, outPath: await addObject(store, "a"), signatures: ["other:AA=="] };
    const signed = signRealisation({ ...realisation, signatures: [] }, [KEY]);

    await expect(store.addRealisation(realisation)).rejects.toThrow("lacks a signature");
    expect(await store.queryRealisation(id)).toBeUndefined();
    await store.addRealisation(realisation, UNCHECKED);
    await store.addRealisation(signed);
    expect(await store.queryRealisation(id)).toEqual({
      ...realisation,
      signatures: ["other:AA==", ...signed.signatures],
    });
    const rival = { ...realisation, outPath: await addObject(store, "b") };
    await expect(store.addRealisation(rival, UNCHECKED)).rejects.toThrow("already have another one");
  });

  test("a log reads back", async () => {
    const { logs } = await testStore().open();
    expect(await logs!.readLog(DEP.path)).toBeUndefined();
    await logs!.addLog(DEP.path, Buffer.from("built\n"));
    expect(String(await logs!.readLog(DEP.path))).toBe("built\n");
  });

  test("a root never replaces a file of the user's", async () => {
    const { context, open } = testStore();
    const store = await open();
    const link = join(context.cwd, "result");
    fs.writeFileSync(link, "mine");
    await expect(store.roots!.addRoot(await addObject(store, "a"), link)).rejects.toThrow("already exists");
    expect(fs.readFileSync(link, "utf8")).toBe("mine");
  });
});
