import { chmodSync, existsSync, readFileSync, readlinkSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { makeContentAddressed } from "../../src/build/make-content-addressed.ts";
import { opaque } from "../../src/formats/derived-path.ts";
import { generateSecretKey, isContentAddressed, printSecretKey } from "../../src/formats/signature.ts";
import { scratch } from "../support/scratch.ts";
import { fixed, workbench } from "../support/workbench.ts";

const structured = (attrs: object) => ({ __json: JSON.stringify(attrs) });

function program(text: string) {
  const file = join(scratch({ program: `#!/bin/sh\n${text}\n` }), "program");
  chmodSync(file, 0o755);
  return file;
}

test("outputs are canonical, signed, and refer to exactly the paths that they mention", async () => {
  const key = join(scratch({ key: printSecretKey(generateSecretKey("own")) }), "key");
  const { derive, build, store, real } = await workbench({ "secret-key-files": [key] });
  const [used, unused] = [await derive("used", "touch $out"), await derive("unused", "touch $out")];
  const commands = `mkdir $out; ln -s ${used.out} $out/link; echo $out >$out/self; echo $out >$dev; chmod 700 $out/self`;
  const made = await derive("pair", commands, { outputs: ["dev", "out"], inputs: [used, unused] });
  await build(made);
  const signatures = [expect.stringMatching(/^own:/)];
  expect(await store.queryPathInfo(made.out)).toMatchObject({
    references: [used.out, made.out].sort(),
    deriver: made.drvPath,
    ultimate: true,
    signatures,
  });
  expect((await store.queryPathInfo(made.paths.dev!))?.references).toEqual([made.out]);
  const stamps = [made.out, `${made.out}/self`, made.paths.dev!].map((path) => statSync(real(path)));
  expect(stamps.map(({ mode, mtimeMs }) => [mode & 0o7777, mtimeMs])).toEqual([
    [0o555, 1000],
    [0o555, 1000],
    [0o444, 1000],
  ]);
  expect(await store.maintenance!.verify({ checkContents: true })).toBe(true);
});

test.each(["true", "false"] as const)(
  "with sandbox = %s, building a missing output leaves its valid sibling alone",
  async (sandbox) => {
    const first = await workbench({ sandbox });
    const made = await first.derive("pair", "date +%N >$out; ln -s $out $dev", { outputs: ["dev", "out"] });
    await first.build(made);
    const before = first.read(made.out);
    await first.store.close();
    const { store, build, read, real, litter } = await workbench({}, first.context);
    await store.collector!.collect({ action: "delete-specific", paths: [made.paths.dev!] });
    await build(made);
    expect([read(made.out), readlinkSync(real(made.paths.dev!))]).toEqual([before, made.out]);
    expect(await litter()).toEqual([]);
  },
);

test("outputs that break their derivation's limits are rejected, and none is registered", async () => {
  const { derive, results, litter } = await workbench({ "keep-going": true });
  const deep = await derive("deep", "touch $out");
  const near = await derive("near", `echo ${deep.out} >$out`, { inputs: [deep] });
  const limited = (env: Record<string, string>) =>
    derive("limited", `echo ${near.out} $out >$out`, { inputs: [near], env });
  const made = [
    await limited({ allowedReferences: `out ${near.out}`, disallowedReferences: deep.out }),
    await limited({ allowedReferences: near.out }),
    await limited({ disallowedRequisites: deep.out }),
    await limited({ allowedRequisites: near.out }),
    await limited({ allowedReferences: "lib" }),
    await derive("circle", "echo $b >$a; echo $a >$b", { outputs: ["a", "b"] }),
    await derive("tree", "mkdir $out", { kind: fixed("") }),
  ];
  const refusal = (owner: number, path: string) =>
    `output '${made[owner]!.out}' is not allowed to refer to the following paths:\n  ${path}`;
  expect((await results(made)).map((result) => result.ok || result.error.message)).toEqual([
    true,
    refusal(1, made[1]!.out),
    refusal(2, deep.out),
    refusal(3, deep.out),
    expect.stringContaining("contains output name 'lib', but this is not a valid output"),
    expect.stringMatching(/cycle detected .* output 'a' from output 'b'/),
    expect.stringContaining("should be a non-executable regular file"),
  ]);
  expect(await litter()).toEqual([]);
});

test("structured attributes arrive as two files, and can limit or discard per output", async () => {
  const { derive, build, failure, read, store } = await workbench();
  const input = await derive("input", "touch $out");
  const withAttrs = (attrs: object) =>
    derive("attrs", '. "$NIX_ATTRS_SH_FILE"; echo "${list[1]} $(<"$NIX_ATTRS_JSON_FILE")" >"${outputs[out]}"', {
      builder: "/bin/bash",
      inputs: [input],
      env: structured({ list: ["a", "it's"], ...attrs }),
    });
  const out = await build(
    await withAttrs({ exportReferencesGraph: { graph: [input.out] }, unsafeDiscardReferences: { out: true } }),
  );
  expect(JSON.parse(read(out).replace(/^it's /, ""))).toMatchObject({
    outputs: { out },
    graph: [{ path: input.out, closureSize: 112, references: [] }],
  });
  expect((await store.queryPathInfo(out))?.references).toEqual([]);
  expect((await failure([await withAttrs({ outputChecks: { out: { maxSize: 10 } } })])).message).toMatch(
    /is too large at \d+ bytes; limit is 10 bytes/,
  );
});

test("passAsFile and exportReferencesGraph give the builder files", async () => {
  const { derive, printed, failure } = await workbench();
  const input = await derive("input", "echo $out >$out");
  const env = { passAsFile: "text", text: "long\n", exportReferencesGraph: `graph ${input.out}` };
  expect(await printed('echo "[$text]"; cat $textPath graph', { inputs: [input], env })).toBe(
    `[]\nlong\n${input.out}\n\n1\n${input.out}\n`,
  );
  expect((await failure([await derive("nosy", "", { env })])).message).toContain("not in the input closure");
});

test("a rebuild that differs is reported with 104, shown to the diff hook, and changes nothing", async () => {
  const { derive, build, failure, read, messages, started } = await workbench({
    "run-diff-hook": true,
    "diff-hook": program('cmp -s "$1" "$2" || echo "differs: $3"'),
  });
  const steady = await derive("steady", "echo same >$out");
  const shaky = await derive("shaky", "date +%N >$out", { inputs: [steady] });
  expect((await failure([shaky], { mode: "check" })).message).toContain("checking is not possible");
  const before = read(await build(shaky));
  await build(steady, { mode: "check" });
  expect(await failure([shaky], { mode: "check" })).toMatchObject({
    exitCode: 104,
    message: expect.stringContaining(`from '${shaky.out}.check'`),
  });
  expect(messages()).toContain(`differs: ${shaky.drvPath}`);
  expect(read(shaky.out)).toBe(before);
  expect(started()).toEqual(["steady", "shaky", "steady", "shaky"]);
});

test.each(["true", "false"] as const)(
  "with sandbox = %s, a repair rebuilds whatever is damaged in the closure",
  async (sandbox) => {
    const { derive, build, results, read, real, started, litter } = await workbench({ sandbox });
    const base = await derive("base", "echo $out >$out");
    const top = await derive("top", `echo ${base.out} >$out`, { inputs: [base] });
    await build(top);
    chmodSync(real(base.out), 0o644);
    writeFileSync(real(base.out), "damaged");
    await build(top, { mode: "repair" });
    expect(read(base.out)).toBe(`${base.out}\n`);
    rmSync(real(top.out));
    expect(await results([opaque(top.out)], { mode: "repair" })).toMatchObject([{ ok: true }]);
    expect(existsSync(real(top.out))).toBe(true);
    expect(started()).toEqual(["base", "top", "base", "top"]);
    expect(await litter()).toEqual([]);
  },
);

test("the pre-build hook adds sandbox paths, and the post-build hook hears of every output", async () => {
  const room = scratch({ gift: "from the hook\n" });
  const { derive, build, read, failure, context } = await workbench({
    "pre-build-hook": program(`echo extra-sandbox-paths; echo /gift=${room}/gift`),
    "post-build-hook": program(`echo "$DRV_PATH $OUT_PATHS" >${room}/heard`),
  });
  const made = await derive("hooked", "cat /gift >$out; touch $dev", { outputs: ["dev", "out"] });
  expect(read(await build(made))).toBe("from the hook\n");
  expect(readFileSync(join(room, "heard"), "utf8")).toBe(
    `${made.drvPath} ${Object.values(made.paths).sort().join(" ")}\n`,
  );
  context.settings.set("post-build-hook", program("exit 9"));
  expect((await failure([await derive("other", "touch $out")])).message).toContain("failed with exit code 9");
});

test("a closure can be rewritten so that each path is named by its content", async () => {
  const { derive, build, store, context, read } = await workbench();
  const base = await derive("base", "echo base >$out");
  const top = await build(await derive("top", `echo ${base.out} $out >$out`, { inputs: [base] }));
  const renamed = await makeContentAddressed(context, store, store, [top]);
  const [newBase, newTop] = [renamed.get(base.out)!, renamed.get(top)!];
  expect(read(newTop)).toBe(`${newBase} ${newTop}\n`);
  expect(isContentAddressed(store.storeDir, (await store.queryPathInfo(newTop))!)).toBe(true);
  expect((await makeContentAddressed(context, store, store, [newTop])).get(newTop)).toBe(newTop);
});
