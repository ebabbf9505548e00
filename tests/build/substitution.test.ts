import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import type { SettingOverrides } from "../../src/base/settings/settings.ts";
import { built, opaque } from "../../src/formats/derived-path.ts";
import { generateSecretKey, printPublicKey, printSecretKey } from "../../src/formats/signature.ts";
import { baseNameOf, hashPartOf, type StorePath } from "../../src/formats/store-path.ts";
import { copyClosure } from "../../src/store/copy.ts";
import { openStore } from "../../src/store/open.ts";
import { scratch } from "../support/scratch.ts";
import { workbench } from "../support/workbench.ts";

/** A signed cache holding `top` and the `base` that it refers to, and an empty store that has their derivations at hand. */
async function published(settings: SettingOverrides = {}) {
  const key = generateSecretKey("cache-1");
  const author = await workbench({ "secret-key-files": [join(scratch({ key: printSecretKey(key) }), "key")] });
  const base = await author.derive("base", "echo base >$out");
  const top = await author.derive("top", `echo ${base.out} >$out`, { inputs: [base] });
  const folder = scratch();
  const cache = await openStore(author.context, `file://${folder}?compression=none`);
  await copyClosure(author.context, author.store, cache, [await author.build(top)]);
  await cache.close();

  const own = {
    store: scratch(),
    substituters: [`file://${folder}`],
    "secret-key-files": [],
    "trusted-public-keys": [printPublicKey(key)],
  };
  for (const [name, value] of Object.entries({ ...own, ...settings }))
    author.context.settings.set(name as never, value as never);
  author.context.emitted.length = 0;
  const user = await workbench({}, author.context);
  const options = { evalStore: author.store };
  const narinfo = (path: StorePath) => join(folder, `${hashPartOf(path)}.narinfo`);
  const nar = (path: StorePath) => join(folder, /^URL: (.*)/m.exec(readFileSync(narinfo(path), "utf8"))![1]!);
  const outcome = async () => (await user.results([top], options))[0]!;
  return { ...user, base, top, folder, options, narinfo, nar, outcome };
}

test("an output is downloaded after its references, as planned, and nothing is built", async () => {
  const { builder, top, base, options, outcome, context, read } = await published();
  expect(await builder.plan([built(top.drvPath)], options)).toMatchObject({
    willBuild: [],
    willSubstitute: [base.out, top.out].sort(),
  });
  expect(await outcome()).toMatchObject({ status: "substituted" });
  const activities = context.emitted.flatMap((event) =>
    event.type === "start" && "path" in event.activity ? [event.activity] : [],
  );
  expect(activities.filter(({ kind }) => kind === "substitute").map(({ path }) => path)).toEqual([base.out, top.out]);
  expect(read(base.out)).toBe("base\n");
});

test("a path that no trusted key has signed is ignored with a warning", async () => {
  const { top, failure, messages } = await published({ "trusted-public-keys": [] });
  expect((await failure([opaque(top.out)])).message).toContain("there is no substituter that can build it");
  expect(messages()).toEqual([expect.stringContaining("not signed by any of the keys")]);
});

test("a cache that has lost a reference or an archive leaves the rest to be built", async () => {
  const lostInfo = await published();
  rmSync(lostInfo.narinfo(lostInfo.base.out));
  expect(await lostInfo.outcome()).toMatchObject({ status: "built" });
  const lostArchive = await published();
  rmSync(lostArchive.nar(lostArchive.top.out));
  expect(await lostArchive.outcome()).toMatchObject({ status: "built" });
  expect(lostArchive.started()).toEqual(["top"]);
});

test("wrong bytes are an error that changes nothing, unless fallback allows a build", async () => {
  const { nar, base, outcome, messages, litter, context } = await published();
  writeFileSync(nar(base.out), readFileSync(nar(base.out), "latin1").replace("base", "evil"), "latin1");
  expect(await outcome()).toMatchObject({
    status: "transient-failure",
    error: { hint: expect.stringContaining("--fallback") },
  });
  expect(messages()).toEqual([expect.stringContaining("hash mismatch importing path")]);
  expect(await litter()).toEqual([]);
  context.settings.set("fallback", true);
  expect(await outcome()).toMatchObject({ status: "built" });
});

test("the cache with the lower priority number is asked first, and the next makes up for it", async () => {
  const { folder, outcome, context } = await published();
  const first = scratch(
    Object.fromEntries(
      readdirSync(folder)
        .filter((name) => /narinfo|cache-info/.test(name))
        .map((name) => [name, readFileSync(join(folder, name))]),
    ),
  );
  context.settings.set("substituters", [`file://${folder}?priority=20`, `file://${first}?priority=10`]);
  expect(await outcome()).toMatchObject({ status: "substituted" });
  const asked = context.emitted.flatMap((event) =>
    event.type === "start" && event.activity.kind === "substitute" ? [event.activity.store] : [],
  );
  expect(asked.map((url) => url.includes(first))).toEqual([true, false, true, false]);
});

test.each(["from the start", "once it has been opened"])(
  "a cache that is down %s costs one warning, however many paths there are",
  async (when) => {
    const { derive, results, messages, context, store } = await workbench({ "download-attempts": 1, "max-jobs": 2 });
    const server = createServer((request, response) => {
      if (when !== "from the start" && request.url === "/nix-cache-info") response.end(`StoreDir: ${store.storeDir}\n`);
      else response.writeHead(503).end();
    });
    await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => void server.close().closeAllConnections());
    context.settings.set("substituters", [`http://127.0.0.1:${(server.address() as AddressInfo).port}`]);
    const all = await Promise.all([1, 2, 3, 4].map((n) => derive(`job-${n}`, "touch $out")));
    expect((await results(all)).map(({ status }) => status)).toEqual(Array(4).fill("built"));
    expect(messages().filter((text) => text.includes("503"))).toEqual([
      expect.stringContaining("going on without the substituter"),
    ]);
  },
);

test("references that go in a circle are an error, not a hang", async () => {
  const { narinfo, base, top, failure } = await published({ "require-sigs": false });
  writeFileSync(
    narinfo(base.out),
    readFileSync(narinfo(base.out), "utf8").replace(/^References:.*/m, `References: ${baseNameOf(top.out)}`),
  );
  expect((await failure([opaque(top.out)])).message).toContain("form a cycle");
});

test("a repair downloads a damaged path again", async () => {
  const { outcome, base, real, results, read, started } = await published();
  await outcome();
  rmSync(real(base.out));
  expect(await results([opaque(base.out)], { mode: "repair" })).toMatchObject([{ status: "substituted" }]);
  expect([read(base.out), started()]).toEqual(["base\n", []]);
});
