import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { built, opaque } from "../../src/formats/derived-path.ts";
import { printHash } from "../../src/formats/hash.ts";
import { scratch } from "../support/scratch.ts";
import { fixed, workbench } from "../support/workbench.ts";

test("inputs are built first and once, and a second request builds nothing", async () => {
  const { derive, results, started, builder, read, litter, context } = await workbench({ "max-jobs": 2 });
  const base = await derive("base", "echo base >$out");
  const left = await derive("left", `cat ${base.out} >$out`, { inputs: [base] });
  const top = await derive("top", `cat ${base.out} ${left.out} >$out`, { inputs: [base, left] });
  expect((await builder.plan([built(top.drvPath)])).willBuild).toEqual([base.drvPath, left.drvPath, top.drvPath]);
  expect(await results([top, left])).toMatchObject([
    { status: "built", outputs: new Map([["out", top.out]]) },
    { status: "built" },
  ]);
  expect(read(top.out)).toBe("base\nbase\n");
  expect(await results([top, opaque(base.out)])).toMatchObject([
    { status: "already-valid" },
    { status: "already-valid" },
  ]);
  expect(started()).toEqual(["base", "left", "top"]);
  expect(context.emitted.find(({ type }) => type === "plan")).toMatchObject({
    plan: { builds: [{ needs: [] }, { needs: [base.drvPath] }, { drvPath: top.drvPath }] },
  });
  expect(await litter()).toEqual([]);
});

test("as many builds run at once as max-jobs allows, and no more", async () => {
  const room = scratch();
  const { derive, results, read } = await workbench({ "max-jobs": 2, sandbox: "false" });
  // Each waits until it has company, so this ends only if two do run together.
  const commands = (n: number) =>
    `cd ${room}; touch in-${n} came-${n}; until [ $(ls came-* | wc -l) -gt ${n | 1} ]; do sleep 0.01; done; ls in-* | wc -l >$out; rm in-${n}`;
  const all = await Promise.all([0, 1, 2, 3].map((n) => derive(`job-${n}`, commands(n))));
  expect((await results(all)).every(({ ok }) => ok)).toBe(true);
  expect(Math.max(...all.map(({ out }) => Number(read(out))))).toBe(2);
});

test("a failure names the build that really failed, the chain down to it, its log and the command for the rest", async () => {
  const { derive, failure, messages, litter } = await workbench({ "log-lines": 2 });
  const bad = await derive(
    "bad",
    String.raw`echo one; echo two; printf '\033]0;title\007\033[31mthree'; mkdir $out; exit 3`,
  );
  const middle = await derive("middle", "", { inputs: [bad] });
  const top = await derive("top", "", { inputs: [middle] });
  const error = await failure([top]);
  expect(error.exitCode).toBe(100);
  expect(error.rootCauses).toMatchObject([{ path: built(bad.drvPath, ["out"]), status: "permanent-failure" }]);
  expect(error.message).toContain(`Cannot build '${top.drvPath}'.\nReason: 1 dependency failed.`);
  expect(error.message).toContain(`  ${top.drvPath}\n  needs ${middle.drvPath}\n  needs ${bad.drvPath}\n`);
  expect(error.message).toContain(`nix log ${bad.drvPath}`);
  expect(messages().filter((text) => text.startsWith("Cannot build"))).toEqual([
    `Cannot build '${bad.drvPath}'.\nReason: builder failed with exit code 3.\nOutput paths:\n  ${bad.out}\n` +
      `Last 2 log lines:\n> two\n> three\nFor full logs, run:\n  nix log ${bad.drvPath}`,
  ]);
  expect(await litter()).toEqual([]);
});

test("the first failure stops the builds that are running, which do not count as failed", async () => {
  const room = scratch();
  const { derive, results, litter } = await workbench({ "max-jobs": 2, sandbox: "false" });
  const slow = await derive("slow", `mkdir $out; touch ${room}/running; sleep 600`);
  const bad = await derive("bad", `until [ -e ${room}/running ]; do sleep 0.01; done; false`);
  const after = await derive("after", "", { inputs: [bad] });
  expect((await results([slow, after, bad])).map(({ status }) => status)).toEqual([
    "cancelled",
    "cancelled",
    "permanent-failure",
  ]);
  expect(await litter()).toEqual([]);
});

test("ready builds start in the order of their names, and none starts after a failure", async () => {
  const { derive, results, started } = await workbench();
  await results([await derive("c", "touch $out"), await derive("b", "false"), await derive("a", "touch $out")]);
  expect(started()).toEqual(["a", "b"]);
});

test("keep-going builds all that it can, and the exit code combines the kinds of failure", async () => {
  const { derive, failure, isValid } = await workbench({ "keep-going": true, timeout: 1 });
  const wrong = await derive("wrong", "echo actual >$out", { kind: fixed("specified\n") });
  const stuck = await derive("stuck", "sleep 600");
  const good = await derive("good", "touch $out");
  const error = await failure([wrong, stuck, good]);
  expect(error.message).toBe(
    `build of ${[wrong, stuck]
      .map(({ drvPath }) => `'${drvPath}^*'`)
      .sort()
      .join(", ")} failed`,
  );
  expect(error.exitCode).toBe(103);
  expect(await isValid(good.out)).toBe(true);
});

test("a hash mismatch gives both hashes as data, and keeps the content for when the hash is corrected", async () => {
  const { derive, failure, results } = await workbench();
  const [specified, actual] = [fixed("specified\n").address.hash, fixed("actual\n").address.hash];
  const error = await failure([await derive("file", "echo actual >$out", { kind: fixed("specified\n") })]);
  expect(error).toMatchObject({ exitCode: 102, rootCauses: [{ hashMismatch: { specified, actual } }] });
  expect(error.message).toContain(
    `specified: ${printHash(specified, "sri")}\n     got:    ${printHash(actual, "sri")}`,
  );
  expect(await results([await derive("file", "false", { kind: fixed("actual\n") })])).toMatchObject([
    { status: "already-valid" },
  ]);
});

test.each([
  [
    { "max-silent-time": 1 },
    "echo last words; sleep 600",
    "timed-out",
    /timed out after 1 seconds of silence\n.*\n> last words/,
  ],
  [{ "max-build-log-size": 1000 }, "yes", "log-limit-exceeded", /more than 1000 bytes of log output/],
  [{ "max-jobs": 0 }, "", "input-rejected", /local builds are disabled/],
  [{}, "true", "output-rejected", /failed to produce output path for output 'out'/],
])("with %j, a builder that runs `%s` ends as %s", async (settings, commands, status, message) => {
  const { derive, results } = await workbench(settings);
  expect(await results([await derive("doomed", commands)])).toMatchObject([
    { status, error: { message: expect.stringMatching(message) } },
  ]);
});

test("a derivation for another platform, or one that needs a missing feature, is refused with the reason", async () => {
  const { derive, failure } = await workbench();
  const error = await failure([
    await derive("alien", "", { system: "mips-haiku", env: { requiredSystemFeatures: "gpu" } }),
  ]);
  expect(error.message).toMatch(/Required system: 'mips-haiku'.*Required features: \{gpu\}/s);
});

test("phases and lines are events, and the whole log is stored, compressed when it is long", async () => {
  const { derive, build, store, context } = await workbench();
  const commands = `echo '@nix {"action":"setPhase","phase":"buildPhase"}' >&$NIX_LOG_FD; seq 3000; touch $out`;
  const made = await derive("chatty", commands);
  await build(made);
  const numbers = Array.from({ length: 3000 }, (_, n) => String(n + 1));
  expect(context.emitted.flatMap((event) => (event.type === "phase" ? [event.phase] : []))).toEqual(["buildPhase"]);
  expect(context.emitted.flatMap((event) => (event.type === "log" ? [event.line] : []))).toEqual(numbers);
  expect(
    String(await store.logs!.readLog(made.drvPath))
      .split("\n")
      .slice(1, -1),
  ).toEqual(numbers);
});

test("keep-failed leaves the build directory, which the collector spares", async () => {
  const { derive, failure, messages, store } = await workbench({ "keep-failed": true });
  await failure([await derive("bad", "echo clue >file; false")]);
  const kept = /keeping build directory "(.*)"/.exec(messages().join("\n"))![1]!;
  await store.collector!.collect({ action: "delete-dead" });
  expect(readFileSync(join(kept, "file"), "utf8")).toBe("clue\n");
});

test("two builders of one store never build the same derivation twice", async () => {
  const first = await workbench();
  const second = await workbench({}, first.context);
  const made = await first.derive("shared", "sleep 0.2; touch $out");
  const outcomes = await Promise.all([first.results([made]), second.results([made])]);
  expect(
    outcomes
      .flat()
      .map(({ status }) => status)
      .sort(),
  ).toEqual(["already-valid", "built"]);
});

test("an interruption kills the builder and leaves nothing behind", async () => {
  const { derive, results, context, litter } = await workbench();
  context.events.subscribe((event) => event.type === "log" && context.controller.abort());
  await expect(results([await derive("long", "mkdir $out; echo started; sleep 600")])).rejects.toThrow(/abort/);
  expect(await litter()).toEqual([]);
});

test("a derivation can be built without being in the store, or from another store", async () => {
  const root = scratch();
  const author = await workbench();
  author.context.settings.set("store", join(root, "site"));
  const elsewhere = await workbench({}, author.context);
  const base = await author.derive("base", "echo base >$out");
  const top = await author.derive("top", `cat ${base.out} >$out`, { inputs: [base] });
  expect(await elsewhere.builder.buildDerivation(base.drvPath, base.derivation)).toMatchObject({ status: "built" });
  expect(elsewhere.read(await elsewhere.build(top, { evalStore: author.store }))).toBe("base\n");
  expect(await elsewhere.isValid(top.drvPath)).toBe(false);
  expect(await author.isValid(top.out)).toBe(false);
});
