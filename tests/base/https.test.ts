import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer as createProxy } from "node:http";
import { createServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { downloadBuffer } from "../../src/base/http/download.ts";
import { testContext } from "../support/context.ts";
import { scratch } from "../support/scratch.ts";

async function listening(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

/** A server with a self-signed certificate, which says whether the client showed the same one. */
async function secureServer() {
  const folder = scratch();
  const [certificate, key] = [join(folder, "certificate"), join(folder, "key")];
  const request = "req -x509 -nodes -newkey ed25519 -subj /CN=test -addext subjectAltName=IP:127.0.0.1".split(" ");
  execFileSync("openssl", [...request, "-out", certificate, "-keyout", key], { stdio: "ignore" });
  const cert = readFileSync(certificate);
  const options = { cert, ca: cert, key: readFileSync(key), requestCert: true, rejectUnauthorized: false };
  const server = createServer(options, ({ socket }, response) =>
    response.end(socket.authorized ? "known" : "stranger"),
  );
  return { url: `https://${await listening(server)}/`, certificate, key };
}

const text = async (context, url, options?) => String((await downloadBuffer(context, url, options)).data);

describe.runIf(spawnSync("openssl", ["version"]).status === 0)("over TLS", () => {
  test("a server is trusted only if ssl-cert-file vouches for it", async () => {
    const { url, certificate } = await secureServer();
    await expect(text(testContext(), url)).rejects.toThrow("SSL peer certificate was not OK");
    expect(await text(testContext({ "ssl-cert-file": certificate }), url)).toBe("stranger");
  });

  test("a client certificate is shown when it is given", async () => {
    const { url, certificate, key } = await secureServer();
    const context = testContext({ "ssl-cert-file": certificate });
    expect(await text(context, url, { clientCertificate: { certificate, key } })).toBe("known");
    expect(await text(context, url)).toBe("stranger");
  });

  test("a proxy is asked for a tunnel", async () => {
    const { url, certificate } = await secureServer();
    const tunnels: string[] = [];
    const proxy = createProxy().on("connect", (request, client) => {
      tunnels.push(`${request.url} ${request.headers["proxy-authorization"]}`);
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      const server = connect(Number(new URL(url).port), "127.0.0.1");
      for (const socket of [client, server]) socket.on("error", () => {});
      client.pipe(server).pipe(client);
    });
    const env = { https_proxy: `http://me:pw@${await listening(proxy)}`, NIX_SSL_CERT_FILE: certificate };
    expect(await text({ ...testContext(), env }, url)).toBe("stranger");
    expect(tunnels).toEqual([`${new URL(url).host} Basic ${btoa("me:pw")}`]);
  });
});
