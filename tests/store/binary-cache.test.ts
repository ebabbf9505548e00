import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { streamOf } from "../../src/base/streams.ts";
import { hashData } from "../../src/formats/hashing.ts";
import { outputId } from "../../src/formats/path-info.ts";
import { generateSecretKey, printPublicKey, printSecretKey } from "../../src/formats/signature.ts";
import { hashPartOf } from "../../src/formats/store-path.ts";
import { copyClosure, copyPaths } from "../../src/store/copy.ts";
import { testContext } from "../support/context.ts";
import { writeFiles } from "../support/scratch.ts";
import { addPlainFile, narText, openForTest, otherStoreUrl, plainFile } from "../support/stores.ts";
import { folderHandler, webServer } from "../support/web-server.ts";

const UNSIGNED = { checkSignatures: false };

/** A cache on a web server with one path in it, and an empty local store. */
async function published(settings = {}, parameters = "compression=none") {
  const context = testContext({ "download-attempts": 2, ...settings });
  const folder = join(context.cwd, "cache");
  const path = await addPlainFile(
    await openForTest(context, `file://${folder}?${parameters}`),
    "thing",
    "x".repeat(2000),
  );
  const server = await webServer(folderHandler(folder));
  const store = await openForTest(context);
  const narFile = join(folder, "nar", readdirSync(join(folder, "nar"))[0]);
  const fetch = async () => copyPaths(context, await openForTest(context, server.url), store, [path], UNSIGNED);
  const narInfoRequests = () => server.requests.filter(({ url }) => url.endsWith(".narinfo")).length;
  return { context, folder, path, server, store, narFile, fetch, narInfoRequests };
}

describe("publishing", () => {
  test.each(["xz", "zstd", "bzip2", "br", "gzip", "none"])(
    "a closure goes through an HTTP cache with %s, signed",
    async (method) => {
      const key = generateSecretKey("cache-1");
      const context = testContext({ "trusted-public-keys": [printPublicKey(key)] });
      writeFiles(context.cwd, { key: printSecretKey(key) });
      const server = await webServer(folderHandler(join(context.cwd, "cache")));
      const [from, to] = [await openForTest(context), await openForTest(context, otherStoreUrl(context))];
      const library = await addPlainFile(from, "library", "words ".repeat(300_000));
      const program = await addPlainFile(from, "program", library, [library]);

      const url = `${server.url}?compression=${method}&compression-level=1&secret-key=key`;
      await copyClosure(context, from, await openForTest(context, url), [program]);
      await copyClosure(context, await openForTest(context, server.url), to, [program]);
      expect(await narText(to, library)).toBe(await narText(from, library));
      expect((await to.queryPathInfo(program)).signatures).toEqual([expect.stringMatching(/^cache-1:/)]);
    },
  );

  test("a path is refused without its references, or with contents other than its description's", async () => {
    const context = testContext();
    const cache = await openForTest(context, `file://${context.cwd}/cache`);
    const { info, nar } = plainFile(cache.storeDir, "a");
    await expect(addPlainFile(cache, "b", "b", [info.path])).rejects.toThrow(
      `the reference '${info.path}' is not valid`,
    );
    await expect(cache.addNar({ ...info, narHash: hashData("sha256", Buffer.of()) }, streamOf(nar))).rejects.toThrow(
      "hash mismatch",
    );
    expect(readdirSync(`${context.cwd}/cache`, { recursive: true }).sort()).toEqual([
      "log",
      "nar",
      "nix-cache-info",
      "realisations",
    ]);
  });

  test("listings, logs, realisations and further signatures are kept", async () => {
    const { context, folder, path, server } = await published({}, "write-nar-listing=1");
    const listing = JSON.parse(readFileSync(join(folder, `${hashPartOf(path)}.ls`), "utf8"));
    expect(listing).toEqual({ version: 1, root: { type: "regular", size: 2000, narOffset: 96 } });

    const realisation = { id: outputId(hashData("sha256", Buffer.of()), "out"), outPath: path, signatures: [] };
    const writer = await openForTest(context, server.url);
    await writer.logs.addLog(`${path}+?.drv`, Buffer.from("the log"));
    await writer.addRealisation(realisation);
    await writer.signatures.addSignatures(path, ["a:b"]);

    const reader = await openForTest(context, `file://${folder}`);
    expect(String(await reader.logs.readLog(`${path}+?.drv`))).toBe("the log");
    expect(await reader.queryRealisation(realisation.id)).toEqual(realisation);
    expect((await reader.queryPathInfo(path)).signatures).toEqual(["a:b"]);
    expect(await reader.index.queryAllPaths()).toEqual([path]);
  });

  test("a cache for another store directory is refused", async () => {
    const { context, folder } = await published();
    await expect(openForTest(context, `file://${folder}?store=/elsewhere`)).rejects.toThrow(
      "is for Nix stores with prefix",
    );
  });
});

describe("the lookup cache", () => {
  test("remembers what is there and what is not, for the lifetimes in the settings", async () => {
    const { context, path, server, narInfoRequests } = await published();
    const absent = plainFile(context.directories.store, "absent").info.path;
    const lookUp = async () => {
      const cache = await openForTest(context, server.url);
      expect(await cache.queryValidPaths([path, absent])).toEqual(new Set([path]));
      await cache.close();
      return narInfoRequests();
    };
    expect([await lookUp(), await lookUp()]).toEqual([2, 2]);
    context.settings.set("narinfo-cache-negative-ttl", 0);
    expect(await lookUp()).toBe(3);
    context.settings.set("narinfo-cache-positive-ttl", 0);
    expect(await lookUp()).toBe(5);
  });

  test("forgets a path whose archive has gone", async () => {
    const { context, path, server, narFile, narInfoRequests } = await published();
    const cache = await openForTest(context, server.url);
    rmSync(narFile);
    await expect(narText(cache, path)).rejects.toMatchObject({
      kind: "not-found",
      message: expect.stringContaining("does not exist in binary cache"),
    });
    await cache.close();
    await (await openForTest(context, server.url)).queryPathInfo(path);
    expect(narInfoRequests()).toBe(2);
  });

  test("is no obstacle when it is damaged", async () => {
    const { context, fetch, path } = await published();
    writeFiles(context.directories.nixCache, { "binary-cache-firn-v1.sqlite": "not a database ".repeat(100) });
    await fetch();
    expect(existsSync(path)).toBe(true);
  });
});

describe("a cache that misbehaves", () => {
  const faults = {
    "wrong bytes": [(nar) => Buffer.from(nar.toString("latin1").replace("xxx", "xyx"), "latin1"), "hash mismatch"],
    "too few bytes": [(nar) => nar.subarray(0, 1000), /hash mismatch|unexpected end-of-file/],
    "too many bytes": [(nar) => Buffer.concat([nar, Buffer.alloc(8)]), "size mismatch"],
    "a web page": [() => Buffer.from("<html>Please log in</html>"), "doesn't look like a Nix archive"],
  };
  test.each(Object.keys(faults))("by serving %s changes nothing, and works once it is mended", async (fault) => {
    const { path, store, narFile, fetch } = await published();
    const [damage, complaint] = faults[fault];
    const good = readFileSync(narFile);
    writeFileSync(narFile, damage(good));
    await expect(fetch()).rejects.toThrow(complaint);
    expect([existsSync(path), await store.queryPathInfo(path)]).toEqual([false, undefined]);
    writeFileSync(narFile, good);
    await fetch();
    expect(readFileSync(path, "utf8")).toBe("x".repeat(2000));
  });

  test("by failing each request once, with 429, 503 or a cut, still delivers", async () => {
    const { path, server, fetch } = await published();
    const proper = server.handler;
    const failed = new Set();
    server.handler = (request, response) => {
      if (failed.has(request.url)) return proper(request, response);
      failed.add(request.url);
      if (request.url.startsWith("/nar/")) request.socket.destroy();
      else response.writeHead(request.url.endsWith(".narinfo") ? 429 : 503).end();
    };
    await fetch();
    expect([failed.size, existsSync(path)]).toEqual([3, true]);
  });

  test("by stalling leaves nothing behind", async () => {
    const { path, server, narFile, fetch } = await published({ "stalled-download-timeout": 1, "download-attempts": 1 });
    const proper = server.handler;
    server.handler = (request, response) =>
      request.url.startsWith("/nar/")
        ? response.write(readFileSync(narFile).subarray(0, 500))
        : proper(request, response);
    await expect(fetch()).rejects.toThrow("stalled");
    expect(existsSync(path)).toBe(false);
  });

  test("by unpacking to far more than it declared is stopped early", async () => {
    const { context, server, path, narFile } = await published({}, "compression=gzip");
    writeFileSync(narFile, gzipSync(Buffer.alloc(100_000_000)));
    await expect(narText(await openForTest(context, server.url), path)).rejects.toThrow(
      "sends more than the 2112 bytes",
    );
  });

  test("by sending an endless narinfo is stopped at the limit", async () => {
    const { context, server, path } = await published();
    const cache = await openForTest(context, server.url);
    server.handler = (_, response) => response.write(Buffer.alloc(17 << 20, "x"));
    await expect(cache.queryPathInfo(path)).rejects.toThrow("larger than the limit of 16777216 bytes");
  });

  test("by going down is not asked about each path", async () => {
    const { context, server, narInfoRequests } = await published({ "http-connections": 2, "download-attempts": 1 });
    const cache = await openForTest(context, server.url);
    server.handler = (_, response) => response.writeHead(503).end();
    const paths = Array.from({ length: 100 }, (_, index) => plainFile(cache.storeDir, `p${index}`).info.path);
    await expect(cache.queryValidPaths(paths)).rejects.toMatchObject({ kind: "network" });
    expect(narInfoRequests()).toBe(2);
  });

  test("cannot point at a file of this machine", async () => {
    const { context, folder, server, path, narFile } = await published();
    const narInfo = join(folder, `${hashPartOf(path)}.narinfo`);
    const pointAt = (url) => writeFileSync(narInfo, readFileSync(narInfo, "utf8").replace(/^URL: .*/m, `URL: ${url}`));
    pointAt(`file://${narFile}`);
    await expect(narText(await openForTest(context, server.url), path)).rejects.toThrow("may not refer to");
    pointAt("../outside");
    await expect(narText(await openForTest(context, `file://${folder}`), path)).rejects.toThrow(
      "is outside the binary cache",
    );
  });
});
