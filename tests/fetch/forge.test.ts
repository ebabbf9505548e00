import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { reportOf } from "../../src/base/errors.ts";
import { parseFlakeRef } from "../../src/flake/reference.ts";
import { scratch } from "../support/scratch.ts";
import { COMMIT_TIME, contentsOf, tarballOf, testSession } from "../support/sources.ts";
import { webServer } from "../support/web-server.ts";

const [MAIN, TOPIC] = ["a", "b"].map((digit) => digit.repeat(40));
const archive = await tarballOf({ "flake.nix": "{ }" });

/** What the three forges' API documentation says that they answer. */
const ROUTES = {
  "/api/v3/repos/o/r/commits/HEAD": JSON.stringify({ sha: MAIN }),
  "/api/v3/repos/o/r/commits/a/topic": JSON.stringify({ sha: TOPIC }),
  [`/api/v3/repos/o/r/tarball/${MAIN}`]: archive,
  [`/api/v3/repos/o/r/tarball/${TOPIC}`]: archive,
  "/api/v4/projects/o%2Fsub%2Fr/repository/commits?ref_name=HEAD": JSON.stringify([{ id: MAIN }]),
  "/api/v4/projects/o%2Fsub%2Fr/repository/commits?ref_name=a/topic": JSON.stringify([{ id: TOPIC }]),
  "/api/v4/projects/o%2Fsub%2Fr/repository/commits?ref_name=nope": "[]",
  [`/api/v4/projects/o%2Fsub%2Fr/repository/archive.tar.gz?sha=${MAIN}`]: archive,
  [`/api/v4/projects/o%2Fsub%2Fr/repository/archive.tar.gz?sha=${TOPIC}`]: archive,
  "/~o/r/HEAD": "ref: refs/heads/main\n",
  "/~o/r/info/refs": `${TOPIC}\trefs/heads/a/topic\n${MAIN}\trefs/heads/main\n`,
  [`/~o/r/archive/${MAIN}.tar.gz`]: archive,
  [`/~o/r/archive/${TOPIC}.tar.gz`]: archive,
};

async function forge(tokens: (host: string) => object = () => ({})) {
  const folder = scratch();
  const [key, cert] = [join(folder, "key"), join(folder, "cert")];
  const subject = ["-subj", "/CN=forge", "-addext", "subjectAltName=IP:127.0.0.1"];
  execFileSync("openssl", ["req", "-x509", "-newkey", "ed25519", "-nodes", ...subject, "-keyout", key, "-out", cert], {
    stdio: "pipe",
  });
  const state = { requests: [], intercept: undefined };
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (request, response) => {
    state.requests.push(request);
    if (!state.intercept?.(request, response))
      response.writeHead(request.url in ROUTES ? 200 : 404).end(ROUTES[request.url]);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const host = `127.0.0.1:${(server.address() as any).port}`;
  const session = testSession({ "ssl-cert-file": cert, "download-attempts": 1, "access-tokens": tokens(host) });
  async function lock(text: string, { fetcher } = session) {
    const fetched = await fetcher.fetch(parseFlakeRef(session, `${text}?host=${host}`).input);
    expect(contentsOf(fetched)).toEqual({ "flake.nix": "{ }" });
    return fetcher.lock(fetched);
  }
  return Object.assign(state, { host, session, lock });
}

test.each(["github:o/r", "gitlab:o%2Fsub/r", "sourcehut:~o/r"])(
  "%s is locked to the revision of its branch",
  async (text) => {
    const { lock, session, requests } = await forge();
    expect(await lock(text)).toMatchObject({ rev: MAIN, lastModified: COMMIT_TIME });
    const topic = await lock(`${text}/a/topic`);
    expect([topic.rev, topic.ref]).toEqual([TOPIC, undefined]);
    await expect(lock(`${text}/nope`)).rejects.toThrow(/no branch or tag 'nope'|version 'nope' does not exist/);

    requests.length = 0;
    await lock(text, session.again());
    await lock(`${text}/${TOPIC}`, session.again({ "tarball-ttl": 0 }));
    expect(requests).toEqual([]);
  },
);

test.each([
  ["github:o/r", "secret", { authorization: "token secret" }],
  ["gitlab:o%2Fsub/r", "PAT:secret", { "private-token": "secret" }],
  ["gitlab:o%2Fsub/r", "OAuth2:secret", { authorization: "Bearer secret" }],
  ["sourcehut:~o/r", "secret", { authorization: "Bearer secret" }],
])("%s gets the token %s of the longest matching scope", async (text, token, headers) => {
  const scopes = (host: string) => ({
    [host]: "wide",
    [`${host}/o`]: token,
    [`${host}/~o`]: token,
    [`${host}/o/rr`]: "other",
  });
  const { lock, requests } = await forge(scopes);
  await lock(text);
  for (const request of requests) expect(request.headers).toMatchObject(headers);
});

test("a token reaches no other host, no event, no lock entry and no cache", async () => {
  const elsewhere = await webServer((_, response) => response.end(archive));
  const site = await forge((host) => ({ [host]: "secret" }));
  site.intercept = (request, response) =>
    request.url.includes("/tarball/") && response.writeHead(302, { location: elsewhere.url }).end();
  const events = [];
  site.session.events.subscribe((event) => events.push(event));
  const locked = await site.lock("github:o/r");
  const failure = await site.lock("github:o/missing").catch(reportOf);
  const { nixCache } = site.session.directories;
  const cached = readdirSync(nixCache).map((name) => readFileSync(join(nixCache, name), "latin1"));
  expect(elsewhere.requests).toHaveLength(1);
  expect(JSON.stringify([elsewhere.requests[0].headers, events, locked, failure, cached])).not.toContain("secret");
});

test.each([
  [
    403,
    { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "1700000000" },
    "GitHub's rate limit is used up until 2023-11-14 22:13 UTC",
  ],
  [429, {}, "GitHub's rate limit is used up"],
  [404, {}, "the repository 'o/r' does not exist on 127.0.0.1"],
  [401, {}, "GitHub asks for an access token"],
])("the status %i is explained", async (status, headers, message) => {
  const site = await forge();
  site.intercept = (_, response) => response.writeHead(status, headers).end();
  await expect(site.lock("github:o/r")).rejects.toMatchObject({
    message: expect.stringContaining(message),
    hint: expect.stringContaining(`access-tokens = ${site.host}=TOKEN`),
  });
});
