import { createHash } from "node:crypto";
import { join } from "node:path";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { download, downloadBuffer } from "../../src/base/http/download.ts";
import { displayUrl } from "../../src/base/http/errors.ts";
import { findLogin } from "../../src/base/http/netrc.ts";
import { proxyFor } from "../../src/base/http/proxy.ts";
import { collect } from "../../src/base/streams.ts";
import { testContext } from "../support/context.ts";
import { scratch } from "../support/scratch.ts";
import { webServer } from "../support/web-server.ts";

const DATA = createHash("shake256", { outputLength: 3_000_000 }).update("seed").digest();
const text = async (context, url, options?) => String((await downloadBuffer(context, url, options)).data);

describe("a server that misbehaves", () => {
  test.each([429, 500, 503])("is asked again after the status %i", async (status) => {
    const server = await webServer((_, response) =>
      response.writeHead(server.requests.length < 2 ? status : 200).end("ok"),
    );
    expect(await text(testContext(), server.url)).toBe("ok");
    expect(server.requests).toHaveLength(2);
  });

  test("is given up on after download-attempts", async () => {
    const server = await webServer((_, response) => response.writeHead(502).end());
    const failure = text(testContext({ "download-attempts": 2 }), `${server.url}/x`);
    await expect(failure).rejects.toThrow(`unable to download '${server.url}/x': HTTP error 502`);
    expect(server.requests).toHaveLength(2);
  });

  test("is not asked again after a refusal, whose text is kept", async () => {
    const server = await webServer((_, response) => response.writeHead(404).end("no such thing"));
    await expect(text(testContext(), server.url)).rejects.toMatchObject({
      kind: "not-found",
      refusal: { text: "no such thing" },
    });
    expect(server.requests).toHaveLength(1);
  });

  test.each([true, false])("has a cut download completed (with ranges: %s)", async (ranges) => {
    const server = await webServer((request, response) => {
      const start = Number(/\d+/.exec(request.headers.range ?? "0"));
      const range = start > 0 && { "content-range": `bytes ${start}-${DATA.length - 1}/${DATA.length}` };
      const headers = { "content-length": DATA.length - start, ...(ranges && { "accept-ranges": "bytes" }), ...range };
      response.writeHead(range ? 206 : 200, headers);
      if (server.requests.length > 1) response.end(DATA.subarray(start));
      else response.write(DATA.subarray(0, 1_000_000), () => response.socket.end());
    });
    expect((await downloadBuffer(testContext(), server.url)).data.equals(DATA)).toBe(true);
    expect(server.requests[1].headers.range).toBe(ranges ? "bytes=1000000-" : undefined);
  });

  test("does not get two versions of a file joined", async () => {
    const server = await webServer((_, response) => {
      response.writeHead(200, { "content-length": 10, etag: `"${server.requests.length}"` });
      response.write("12345", () => response.socket.end());
    });
    await expect(text(testContext(), server.url)).rejects.toThrow("the file changed while it was being downloaded");
  });

  test("is left when it stalls", async () => {
    const server = await webServer((_, response) => response.write("a start"));
    const context = testContext({ "stalled-download-timeout": 1, "download-attempts": 1 });
    await expect(text(context, server.url)).rejects.toThrow("the transfer has stalled");
  });

  test("cannot send more than the limit, even compressed", async () => {
    const bomb = gzipSync(Buffer.alloc(50_000_000));
    const server = await webServer((_, response) => response.writeHead(200, { "content-encoding": "gzip" }).end(bomb));
    await expect(text(testContext(), server.url, { limit: 1000 })).rejects.toThrow(
      "larger than the limit of 1000 bytes",
    );
  });

  test("cannot redirect for ever, or to a file", async () => {
    const server = await webServer(({ url }, response) =>
      response.writeHead(302, { location: url === "/file" ? "file:///x" : url }).end(),
    );
    await expect(text(testContext(), server.url)).rejects.toThrow("redirects hit maximum");
    await expect(text(testContext(), `${server.url}/file`)).rejects.toThrow(
      "Unsupported protocol 'file' in a redirect",
    );
  });

  test("is named when it is not there at all", async () => {
    const server = await webServer(() => {});
    server.close();
    await expect(text(testContext({ "download-attempts": 1 }), server.url)).rejects.toThrow(
      "Could not connect to server",
    );
  });
});

describe("credentials", () => {
  test("follow a redirect on the same host, and not to another", async () => {
    const other = await webServer((_, response) => response.end("there"));
    const server = await webServer(({ url }, response) =>
      response.writeHead(302, { location: url === "/" ? "/next" : other.url }).end(),
    );
    const headers = { Authorization: "token secret", "Private-Token": "secret", Accept: "text/x" };
    expect(await text(testContext(), server.url, { headers })).toBe("there");
    expect(server.requests[1].headers).toMatchObject({ authorization: "token secret", "private-token": "secret" });
    expect(other.requests[0].headers.accept).toBe("text/x");
    expect(other.requests[0].rawHeaders.join()).not.toContain("secret");
  });

  test("in a URL are sent to its host, and appear in no event or error", async () => {
    const other = await webServer((_, response) => response.writeHead(404).end());
    const server = await webServer((_, response) => response.writeHead(302, { location: other.url }).end());
    const context = testContext();
    const error = await text(context, `${server.url.replace("//", "//me:secret@")}/?access_token=secret`).catch(
      (error) => error,
    );
    expect(server.requests[0].headers.authorization).toBe(`Basic ${btoa("me:secret")}`);
    expect(other.requests[0].headers.authorization).toBeUndefined();
    expect(JSON.stringify([error.message, context.emitted])).not.toContain("secret");
    expect(displayUrl("https://a:b@host/x?y=1&token=2")).toBe("https://host/x?y=1&token=...");
  });

  test("come from netrc", async () => {
    const server = await webServer((request, response) => response.end(request.headers.authorization));
    const netrc = join(scratch({ netrc: "machine 127.0.0.1\r\n  login me\r\n  password pw\r\n" }), "netrc");
    expect(await text(testContext({ "netrc-file": netrc }), server.url)).toBe(`Basic ${btoa("me:pw")}`);
  });

  test("in netrc may be quoted, and sit among comments, macros and a default", () => {
    const netrc =
      '# machine a login x\nmacdef init\nmachine a login y\n\nmachine A login me password "p \\"w"\ndefault login anon';
    expect(findLogin(netrc, "a")).toMatchObject({ login: "me", password: 'p "w' });
    expect(findLogin(netrc, "b")).toMatchObject({ login: "anon", password: "" });
    expect(findLogin("machine a login me", "b")).toBeUndefined();
  });
});

test("a request goes through the proxy that the environment names", async () => {
  const target = await webServer((_, response) => response.end("direct"));
  const proxy = await webServer((request, response) => response.end(`proxied ${request.url}`));
  const through = (env) => text({ ...testContext(), env }, `${target.url}/x`);
  expect(await through({ http_proxy: proxy.url })).toBe(`proxied ${target.url}/x`);
  expect(await through({ http_proxy: proxy.url, no_proxy: "127.0.0.0/8" })).toBe("direct");
});

test("no_proxy covers a domain and its subdomains only", () => {
  const env = { HTTPS_PROXY: "proxy:3128", no_proxy: "localhost, .example.org" };
  const proxies = ["example.org", "a.example.org", "notexample.org"].map((host) =>
    proxyFor(env, new URL(`https://${host}`)),
  );
  expect(proxies).toEqual([undefined, undefined, "http://proxy:3128"]);
});

test("an unchanged file is not sent again, and an immutable link survives a redirect", async () => {
  const server = await webServer(({ url, headers }, response) => {
    if (url === "/") response.writeHead(307, { location: "/v1", link: '</v1?rev=1>; rel="immutable"' }).end();
    else response.writeHead(headers["if-none-match"] === '"1"' ? 304 : 200, { etag: '"1"' }).end();
  });
  const first = await downloadBuffer(testContext(), server.url);
  expect(first).toMatchObject({ etag: '"1"', notModified: false, immutableUrl: `${server.url}/v1?rev=1` });
  expect((await downloadBuffer(testContext(), server.url, { etag: first.etag })).notModified).toBe(true);
});

test("a content encoding is undone unless the raw bytes are wanted", async () => {
  const packed = brotliCompressSync("a log");
  const server = await webServer((_, response) => response.writeHead(200, { "content-encoding": "br" }).end(packed));
  expect(await text(testContext(), server.url)).toBe("a log");
  expect((await downloadBuffer(testContext(), server.url, { raw: true })).data).toEqual(packed);
});

test("an interrupted download ends at once, and so does its activity", async () => {
  const server = await webServer((_, response) => response.write("a start"));
  const context = testContext();
  const reading = collect((await download(context, server.url)).body);
  context.controller.abort();
  await expect(reading).rejects.toMatchObject({ kind: "interrupted" });
  expect(context.emitted.at(-1)).toMatchObject({ type: "stop", failed: true });
});

test("a file: URL is read from disk", async () => {
  const folder = scratch({ "a b+c": "contents" });
  expect(await text(testContext(), `file://${folder}/a%20b+c`)).toBe("contents");
  await expect(text(testContext(), `file://${folder}/none`)).rejects.toMatchObject({ kind: "not-found" });
});
