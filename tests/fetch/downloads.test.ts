import { chmodSync, existsSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test, vi } from "vitest";
import { removeAbandonedTemporaries } from "../../src/base/locked-folder.ts";
import { removeTree } from "../../src/base/remove-tree.ts";
import { DiskTree } from "../../src/base/source-tree.ts";
import { Database } from "../../src/base/sqlite.ts";
import { downloadPinned } from "../../src/fetch/pinned-download.ts";
import { prefetch } from "../../src/fetch/prefetch.ts";
import { zeroHash } from "../../src/formats/hash.ts";
import { hashData } from "../../src/formats/hashing.ts";
import { hashTree } from "../../src/formats/nar/dump.ts";
import { copyPaths } from "../../src/store/copy.ts";
import { testContext } from "../support/context.ts";
import { scratch, writeFiles } from "../support/scratch.ts";
import { COMMIT_TIME, contentsOf, tarballOf, testSession } from "../support/sources.ts";
import { webServer } from "../support/web-server.ts";

async function site(files: Record<string, string>, headers = {}) {
  const state = { body: await tarballOf(files), etag: '"1"' };
  const server = await webServer((request, response) => {
    if (request.headers["if-none-match"] === state.etag) return response.writeHead(304).end();
    response.writeHead(200, { etag: state.etag, ...headers }).end(state.body);
  });
  return Object.assign(state, { server, input: { type: "tarball", url: `${server.url}/a.tar.gz` } });
}

const read = async ({ fetcher }, input) => contentsOf(await fetcher.fetch(input));

test("an archive is locked by its contents' hash and its latest time, without touching the store", async () => {
  const { input } = await site({ a: "1" });
  const { fetcher, directories } = testSession();
  const fetched = await fetcher.fetch(input);
  expect(fetched.tree.narHash).toBe(hashTree(new DiskTree(scratch({ a: "1" }))).hash);
  expect(await fetcher.lock(fetched)).toMatchObject({ ...input, lastModified: COMMIT_TIME });
  expect(existsSync(directories.store)).toBe(false);
});

test("a download is trusted for tarball-ttl, then checked by its ETag, and kept when the server is down", async () => {
  const archive = await site({ a: "1" });
  const { input, server } = archive;
  const session = testSession({ "download-attempts": 1 });
  await read(session, input);
  await read(session.again(), input);
  expect(server.requests).toHaveLength(1);

  expect(await read(session.again({ "tarball-ttl": 0 }), input)).toEqual({ a: "1" });
  expect(server.requests.at(-1).headers["if-none-match"]).toBe('"1"');
  Object.assign(archive, { etag: '"2"', body: await tarballOf({ a: "2" }) });
  expect(await read(session.again({ "tarball-ttl": 0 }), input)).toEqual({ a: "2" });

  server.close();
  const offline = session.again({ "tarball-ttl": 0 });
  expect(await read(offline, input)).toEqual({ a: "2" });
  expect(offline.warnings()).toEqual([expect.stringContaining("using cached version")]);
});

test("a local archive that changes is read again at once", async () => {
  const folder = scratch({ "a.tar.gz": await tarballOf({ a: "1" }) });
  const input = { type: "tarball", url: `file://${folder}/a.tar.gz` };
  const session = testSession();
  await read(session, input);
  writeFiles(folder, { "a.tar.gz": await tarballOf({ a: "22" }) });
  expect(await read(session.again(), input)).toEqual({ a: "22" });
});

test("an immutable link is what gets locked", async () => {
  const rev = "a".repeat(40);
  const { input, server } = await site({ a: "1" }, { link: `</v1.tar.gz?rev=${rev}&revCount=3>; rel="immutable"` });
  const { fetcher } = testSession();
  expect(await fetcher.lock(await fetcher.fetch(input))).toMatchObject({
    url: `${server.url}/v1.tar.gz`,
    rev,
    revCount: 3,
  });
});

test("a locked input comes from the store or a substituter rather than from its source", async () => {
  const { input, server } = await site({ a: "1" });
  const session = testSession();
  const fetched = await session.fetcher.fetch(input);
  const [locked, path] = [await session.fetcher.lock(fetched), await session.fetcher.copyToStore(fetched)];
  const cache = `file://${scratch()}`;
  await copyPaths(session, await session.store(), await session.openStore(cache), [path]);
  await session.close();
  removeTree(session.directories.firnCache);
  const fromStore = session.again();
  expect((await fromStore.fetcher.fetch(locked)).tree.folder).toBe(path);

  await fromStore.close();
  for (const folder of [session.directories.store, session.directories.state]) removeTree(folder);
  expect(await read(session.again({ substituters: [cache] }), locked)).toEqual({ a: "1" });
  expect(server.requests).toHaveLength(1);
});

test("an archive with another hash than it is pinned to is refused", async () => {
  const { input } = await site({ a: "1" });
  const { fetcher } = testSession();
  await expect(fetcher.fetch({ ...input, narHash: "", __final: true })).rejects.toThrow(/NAR hash mismatch/);
  for (const unpack of [true, false]) {
    await expect(
      downloadPinned(fetcher, { url: input.url, name: "a", unpack, hash: zeroHash("sha256") }),
    ).rejects.toMatchObject({ exitCode: 102 });
  }
});

test("a prefetched file is not downloaded again by whoever knows its hash", async () => {
  const {
    input: { url },
    server,
    body,
  } = await site({ a: "1" });
  const session = testSession();
  const { path, hash } = await prefetch(session, await session.store(), { url });
  expect([hash, readFileSync(path)]).toEqual([hashData("sha256", body), body]);
  expect(await downloadPinned(session.fetcher, { url, name: "a.tar.gz", unpack: false, hash })).toBe(path);
  expect(server.requests).toHaveLength(1);
  await expect(prefetch(session, await session.store(), { url, expected: zeroHash("sha256") })).rejects.toThrow(
    /hash mismatch/,
  );
});

test("caches that were deleted, damaged or cannot be written cost only a download", async () => {
  const { input } = await site({ a: "1" });
  const session = testSession();
  const { firnCache, nixCache } = session.directories;
  await read(session, input);
  removeTree(firnCache);
  expect(await read(session.again(), input)).toEqual({ a: "1" });
  for (const name of readdirSync(nixCache)) writeFileSync(join(nixCache, name), "damaged".repeat(100));
  expect(await read(session.again(), input)).toEqual({ a: "1" });

  const context = testContext();
  writeFiles(context.env.HOME, { ".cache": "a file is in the way" });
  const homeless = testSession({}, context);
  const fetched = await homeless.fetcher.fetch(input);
  expect(contentsOf(fetched)).toEqual({ a: "1" });
  await homeless.close();
  expect(existsSync(fetched.tree.folder)).toBe(false);
});

test("a cached tree that was tampered with never reaches the store under its hash", async () => {
  const { input } = await site({ a: "1" });
  const session = testSession();
  const fetched = await session.fetcher.fetch(input);
  chmodSync(join(fetched.tree.folder, "a"), 0o644);
  writeFiles(fetched.tree.folder, { a: "2" });
  await expect(session.fetcher.copyToStore(fetched)).rejects.toThrow(/damaged in the cache/);
  expect(await read(session.again(), input)).toEqual({ a: "1" });
});

test("trees beyond tree-cache-size go, the least recently used first, but never one that may be in use", async () => {
  const { fetcher } = testSession({ "tree-cache-size": 1500 });
  const add = async (name: string, daysAgo: number) => {
    const { folder } = await fetcher.trees.add(async (path) => {
      writeFileSync(path, name.repeat(1000));
      return path;
    });
    const used = new Date(Date.now() - daysAgo * 86_400_000);
    utimesSync(dirname(folder), used, used);
    return folder;
  };
  const folders = [await add("a", 9), await add("b", 3), await add("c", 0), await add("d", 0)];
  fetcher.close();
  await add("e", 0);
  expect(folders.map(existsSync)).toEqual([false, true, true, true]);
});

test("a folder is hashed again only when one of its files has changed", async ({ onTestFinished }) => {
  const folder = scratch({ a: "1", "d/b": "2" });
  // Only a file that has been left alone for a while is trusted by its status.
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 60_000 });
  onTestFinished(() => void vi.useRealTimers());
  const first = testSession();
  const hash = async () => {
    const session = first.again();
    let hashed = false;
    session.events.subscribe((event) => {
      hashed ||= event.type === "start";
    });
    expect(await session.fetcher.narHash({ folder, label: folder })).toBe(hashTree(new DiskTree(folder)).hash);
    return hashed;
  };
  expect([await hash(), await hash()]).toEqual([true, false]);
  for (const change of [{ "d/b": "33" }, { c: "" }]) {
    writeFiles(folder, change);
    expect([await hash(), await hash()]).toEqual([true, false]);
  }
});

test("a cached tree that is gone, or that a power cut may have emptied, is unpacked again", async () => {
  const { input } = await site({ a: "1" });
  const session = testSession();
  const { folder } = (await session.fetcher.fetch(input)).tree;
  removeTree(folder);
  expect(await read(session.again(), input)).toEqual({ a: "1" });

  chmodSync(join(folder, "a"), 0o644);
  writeFiles(folder, { a: "" });
  // Before the machine last started.
  utimesSync(join(folder, "../unflushed"), 1, 1);
  const later = session.again();
  expect([await read(later, input), later.warnings()]).toEqual([{ a: "1" }, []]);
});

test("what a killed process was unpacking goes with the next collection, and what a live one is stays", async () => {
  const session = testSession();
  const trees = join(session.directories.firnCache, "trees");
  writeFiles(trees, { "firn-tmp-1-left/contents": "" });
  const { folder } = await session.fetcher.trees.add(async (path) => {
    writeFileSync(path, "kept");
    removeAbandonedTemporaries({ directories: { ...session.directories, temporary: session.cwd } });
    expect(readdirSync(trees)).toHaveLength(1);
    return path;
  });
  expect(readFileSync(folder, "utf8")).toBe("kept");
});

test("facts are bounded in bytes, and a garbled one is forgotten", () => {
  const { fetcher, directories } = testSession();
  for (const name of ["old", "middle", "new"]) fetcher.facts.set([name], "x".repeat(45 << 20));
  expect(["old", "new"].map((name) => fetcher.facts.get([name]) !== undefined)).toEqual([false, true]);
  const database = new Database(join(directories.nixCache, "fetcher-cache-firn-v1.sqlite"), { wal: false });
  database.run("update facts set value = '{'");
  database.close();
  expect(fetcher.facts.get(["new"])).toBeUndefined();
});
