import { readlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { isContentAddressed } from "../../src/formats/signature.ts";
import { copyClosure, copyRealisations } from "../../src/store/copy.ts";
import { openStore } from "../../src/store/open.ts";
import { scratch } from "../support/scratch.ts";
import { FLOATING, fixed, workbench } from "../support/workbench.ts";

const FEATURES = { "experimental-features": ["ca-derivations", "impure-derivations", "git-hashing"] };
const IMPURE = { ...FLOATING, kind: "impure" } as const;

test.each(["true", "false"] as const)(
  "with sandbox = %s, floating outputs are named by their content, mentions of each other included",
  async (sandbox) => {
    const { derive, results, store, read, real, litter } = await workbench({ ...FEATURES, sandbox });
    const [result] = await results([
      await derive("pair", "echo $out >$out; ln -s $out $dev", { outputs: ["dev", "out"], kind: FLOATING }),
    ]);
    const { out, dev } = Object.fromEntries(result!.ok ? result.outputs : []);
    expect([read(out!), readlinkSync(real(dev!))]).toEqual([`${out}\n`, out]);
    for (const path of [out!, dev!])
      expect(isContentAddressed(store.storeDir, (await store.queryPathInfo(path))!)).toBe(true);
    expect(result).toMatchObject({ realisations: [{ outPath: dev }, { outPath: out }] });
    expect(await litter()).toEqual([]);
  },
);

test("a change that leaves a floating output the same rebuilds nothing after it", async () => {
  const { derive, results, started } = await workbench(FEATURES);
  const outcomes = [];
  for (const comment of ["one", "two"]) {
    const base = await derive("base", `echo same >$out # ${comment}`, { kind: FLOATING });
    outcomes.push(...(await results([await derive("top", `cat ${base.out} >$out`, { inputs: [base] })])));
  }
  expect(outcomes).toMatchObject([
    { status: "built" },
    { status: "resolves-to-already-valid", outputs: outcomes[0]!.ok && outcomes[0].outputs },
  ]);
  expect(started()).toEqual(["base", "top", "base"]);
});

test.each(["flat", "text", "git"] as const)("a floating output can be hashed by the method %s", async (method) => {
  const { derive, build, store } = await workbench(FEATURES);
  const info = await store.queryPathInfo(
    await build(await derive("file", "echo hi >$out", { kind: { ...FLOATING, method } })),
  );
  const hash =
    method === "git"
      ? "96c18f0297e38d01f4b2dacddea4259aea6b2961eb0822bd2c0c3f6029030045"
      : "98ea6e4f216f2fb4b69fff9b3a44842c38686ca685f3f55dc48c5d3fb1107be4";
  expect(info?.ca).toEqual({ method, hash: `sha256:${hash}` });
});

test("a floating output is substituted through its realisation, if that is trusted", async () => {
  const author = await workbench(FEATURES);
  const made = await author.derive("floating", "date +%N >$out", { kind: FLOATING });
  const [result] = await author.results([made]);
  const url = `file://${scratch()}`;
  const cache = await openStore(author.context, url);
  await copyClosure(author.context, author.store, cache, result!.ok ? result.outputs.values() : []);
  await copyRealisations(author.context, cache, (result!.ok && result.realisations) || []);
  await cache.close();

  for (const [name, value] of Object.entries({ store: scratch(), substituters: url, "max-jobs": "0" }))
    author.context.settings.assign(name, value);
  const user = await workbench({}, author.context);
  expect(await user.results([made], { evalStore: author.store })).toMatchObject([{ status: "input-rejected" }]);
  author.context.settings.set("require-sigs", false);
  expect(await user.results([made], { evalStore: author.store })).toMatchObject([
    { status: "substituted", outputs: result!.ok && result.outputs },
  ]);
});

test("an impure derivation is built every time, and only a fixed or impure one may depend on it", async () => {
  const { derive, build, failure, started } = await workbench(FEATURES);
  const clock = await derive("clock", "date +%N >$out", { kind: IMPURE });
  expect(await build(clock)).not.toBe(await build(clock));
  const pinned = await derive("pinned", `test -s ${clock.out}; echo ok >$out`, {
    inputs: [clock],
    kind: fixed("ok\n"),
  });
  await build(pinned);
  await build(pinned);
  expect(started()).toEqual(["clock", "clock", "clock", "pinned"]);
  expect((await failure([await derive("pure", "", { inputs: [clock] })])).message).toContain(
    "depends on impure derivation",
  );
});

test("an input that no substituter had, and that was built instead, serves the resolved derivation", async () => {
  const { derive, build, read } = await workbench(FEATURES);
  const plain = await derive("plain", "echo plain >$out");
  expect(
    read(await build(await derive("floating", `cat ${plain.out} >$out`, { inputs: [plain], kind: FLOATING }))),
  ).toBe("plain\n");
});

test("without its feature, a floating derivation is refused", async () => {
  const { derive, results } = await workbench();
  await expect(results([await derive("floating", "", { kind: FLOATING })])).rejects.toThrow(
    "'ca-derivations' is disabled",
  );
});
