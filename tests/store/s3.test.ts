import { createHash } from "node:crypto";
import { join } from "node:path";
import S3rver from "s3rver";
import { describe, expect, onTestFinished, test } from "vitest";
import { bucketUrl } from "../../src/store/binary-cache/s3/bucket.ts";
import { findCredentials } from "../../src/store/binary-cache/s3/credentials.ts";
import { testContext } from "../support/context.ts";
import { scratch, writeFiles } from "../support/scratch.ts";
import { addPlainFile, narText, openForTest } from "../support/stores.ts";
import { webServer } from "../support/web-server.ts";

const KEYS = { AWS_ACCESS_KEY_ID: "S3RVER", AWS_SECRET_ACCESS_KEY: "S3RVER" };
const DOCUMENT = JSON.stringify({ AccessKeyId: "id", SecretAccessKey: "secret", Token: "token" });

/** The instance metadata service is off, unless a test gives a mock of it. */
function contextWith(env: Record<string, string>) {
  const context = testContext();
  const disabled = String(!env.AWS_EC2_METADATA_SERVICE_ENDPOINT);
  return { ...context, env: { ...context.env, ...env, AWS_EC2_METADATA_DISABLED: disabled } };
}

async function s3Server() {
  const options = {
    address: "127.0.0.1",
    port: 0,
    silent: true,
    directory: scratch(),
    configureBuckets: [{ name: "cache" }],
  };
  const server = new S3rver(options);
  const { port } = await server.run();
  const requests: string[] = [];
  server.httpServer.prependListener("request", ({ method, url }) => requests.push(`${method} ${url}`));
  onTestFinished(() => {
    server.httpServer.closeAllConnections();
    return server.close();
  });
  return {
    url: `s3://cache/folder?endpoint=127.0.0.1:${port}&scheme=http&region=eu-west-1&compression=none`,
    requests,
  };
}

describe("a bucket", () => {
  test("takes paths, a large one in parts, and gives them back", async () => {
    const { url, requests } = await s3Server();
    const context = contextWith(KEYS);
    const noise = createHash("shake256", { outputLength: 11 << 20 })
      .update("seed")
      .digest();
    const writer = await openForTest(context, `${url}&multipart-upload=true&multipart-threshold=1M`);
    const [small, large] = [await addPlainFile(writer, "small"), await addPlainFile(writer, "large", noise)];
    expect(requests.filter((request) => request.includes("partNumber"))).toHaveLength(3);
    expect(requests).toContain("PUT /cache/folder/nix-cache-info");

    const reader = await openForTest(context, url);
    expect(await narText(reader, small)).toContain("small");
    expect((await narText(reader, large)).includes(noise.toString("latin1"))).toBe(true);
  });

  test("says so when it does not know the key", async () => {
    const { url } = await s3Server();
    await expect(openForTest(contextWith({ ...KEYS, AWS_ACCESS_KEY_ID: "nobody" }), url)).rejects.toThrow(
      "HTTP error 403",
    );
  });

  test("gets requests signed for its region, and anonymous ones where there are no credentials", async () => {
    const server = await webServer((_, response) => response.end("Priority: 7\n"));
    const url = `s3://cache?endpoint=${server.url}&region=eu-west-1`;
    expect((await openForTest(contextWith({ ...KEYS, AWS_SESSION_TOKEN: "token" }), url)).priority).toBe(7);
    await openForTest(contextWith({}), url);
    const [signed, anonymous] = server.requests.map(({ headers }) => headers);
    expect(signed.authorization).toMatch(/^AWS4-HMAC-SHA256 Credential=S3RVER\/\d{8}\/eu-west-1\/s3\/aws4_request/);
    expect([signed["x-amz-security-token"], anonymous.authorization]).toEqual(["token", undefined]);
  });

  test.each([
    [{ location: "cache" }, "https://cache.s3.r.amazonaws.com/"],
    [{ location: "my.cache/sub" }, "https://s3.r.amazonaws.com/my.cache/sub/"],
    [{ location: "cache", endpoint: "http://host:9000/s3" }, "http://host:9000/s3/cache/"],
    [{ location: "cache", endpoint: "host", addressingStyle: "virtual" }, "https://cache.host/"],
  ])("with %j is at %s", (options, url) => {
    expect(bucketUrl({ scheme: "https", addressingStyle: "auto", ...options }, "r")).toBe(url);
  });
});

describe("credentials", () => {
  const found = { accessKeyId: "id", secretAccessKey: "secret", sessionToken: "token" };

  test("of a named profile come before those of the environment", async () => {
    const context = contextWith(KEYS);
    writeFiles(join(context.directories.home, ".aws"), {
      credentials:
        "[default]\naws_access_key_id = other\n[team]\naws_access_key_id = id\naws_secret_access_key=secret\n",
      config: `[profile team]\naws_session_token = token\n[profile tool]\ncredential_process = echo '${DOCUMENT}'\n`,
    });
    expect(await findCredentials(context, "r")).toMatchObject({ accessKeyId: "S3RVER" });
    expect(await findCredentials(context, "r", "team")).toMatchObject(found);
    expect(await findCredentials(context, "r", "tool")).toMatchObject(found);
    await expect(findCredentials(context, "r", "typo")).rejects.toThrow("AWS profile 'typo' does not exist");
  });

  test("that a program fails to give are missed with its complaint, and without its command line", async () => {
    const context = contextWith({});
    writeFiles(context.directories.home, {
      ".aws/config": "[default]\ncredential_process = echo locked >&2; false pw\n",
    });
    await expect(findCredentials(context, "r")).rejects.toThrow(
      /^the credential_process of AWS profile 'default' failed: locked$/,
    );
  });

  test("come in exchange for a web identity", async () => {
    const xml =
      "<Credentials><AccessKeyId>id</AccessKeyId><SecretAccessKey>secret</SecretAccessKey><SessionToken>token</SessionToken>";
    const sts = await webServer((_, response) => response.end(xml));
    const file = join(scratch({ jwt: "jwt\n" }), "jwt");
    const env = { AWS_WEB_IDENTITY_TOKEN_FILE: file, AWS_ROLE_ARN: "arn", AWS_ENDPOINT_URL_STS: sts.url };
    expect(await findCredentials(contextWith(env), "r")).toMatchObject(found);
  });

  test("come from a container's service", async () => {
    const service = await webServer(({ headers }, response) =>
      response.end(headers.authorization === "pass" ? DOCUMENT : ""),
    );
    const env = { AWS_CONTAINER_CREDENTIALS_FULL_URI: service.url, AWS_CONTAINER_AUTHORIZATION_TOKEN: "pass" };
    expect(await findCredentials(contextWith(env), "r")).toMatchObject(found);
  });

  test("come from an instance's metadata, if anything answers", async () => {
    const service = await webServer(({ method, url, headers }, response) => {
      if (method === "PUT") response.end("pass");
      else if (headers["x-aws-ec2-metadata-token"] !== "pass") response.writeHead(401).end();
      else response.end(url.endsWith("/role") ? DOCUMENT : "role\n");
    });
    const env = { AWS_EC2_METADATA_SERVICE_ENDPOINT: service.url };
    expect(await findCredentials(contextWith(env), "r")).toMatchObject(found);
    service.close();
    expect(await findCredentials(contextWith(env), "r")).toBeUndefined();
  });
});
