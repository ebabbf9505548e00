import { readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { FirnError, type FirnEvent, openSession, type SessionOptions } from "../../src/index.ts";
import { Machine, PROJECT, script } from "../support/machine.ts";

async function open(machine: Machine, options: SessionOptions = {}) {
  const session = await openSession({ cwd: machine.cwd, env: machine.env, ...options });
  onTestFinished(() => session.close());
  return session;
}

test("an installable is parsed, resolved, built and rooted", async () => {
  const machine = new Machine();
  const events: FirnEvent[] = [];
  const session = await open(machine, { onEvent: (event) => events.push(event) });
  const installable = await session.parse(".", {
    expr: `{ word }: ${script("note", "echo ${word} | tee $out")}`,
    argstr: { word: "hi" },
  });
  expect(installable.kind).toBe("expression");
  const paths = await session.resolve(installable);
  expect(paths).toEqual([{ kind: "built", drvPath: expect.stringMatching(/-note\.drv$/), outputs: ["out"] }]);

  const [result] = await session.build(paths);
  if (!result?.ok) throw new Error(JSON.stringify(result));
  expect(result.status).toBe("built");
  expect(readFileSync(result.outputs.out, "utf8")).toBe("hi\n");
  expect(events).toContainEqual(expect.objectContaining({ type: "log", line: "hi" }));
  await session.addRoot(result.outputs.out, "kept");
  expect(readlinkSync(machine.path("kept"))).toBe(result.outputs.out);
});

test("a failed build is a result that names its root cause", async () => {
  const session = await open(new Machine());
  const top = script("top", "echo $dep > $out", `dep = ${script("bottom", "exit 3")};`);
  const [result] = await session.build([await session.parse(".", { expr: top })]);
  expect(result).toMatchObject({
    ok: false,
    status: "dependency-failed",
    causes: [{ status: "permanent-failure", path: { drvPath: expect.stringMatching(/-bottom\.drv$/) } }],
  });
});

test("each call sees the files as they are then", async () => {
  const machine = new Machine({ "flake.nix": "{ outputs = _: { n = import ./n.nix; }; }", "n.nix": "[ 1 ]" });
  const session = await open(machine);
  expect(await session.evaluate(".#n")).toEqual([1]);
  machine.write({ "n.nix": '{ "é" = "ü"; }' });
  expect(await session.evaluate(".#n")).toEqual({ é: "ü" });
});

test("a derivation that is read, changed and added gets new paths", async () => {
  const session = await open(new Machine());
  const [path] = await session.resolve(await session.parse(".", { expr: script("note", "echo old > $out") }));
  const json: any = await session.readDerivation((path as any).drvPath);
  expect(await session.addDerivations(json)).toEqual([(path as any).drvPath]);
  const [drvPath] = await session.addDerivations({
    ...json,
    args: ["-c", "echo new > $out"],
    outputs: { out: {} },
    env: { out: "" },
  });
  const [result]: any[] = await session.build([{ kind: "built", drvPath, outputs: "all" }]);
  expect(readFileSync(result.outputs.out, "utf8")).toBe("new\n");
});

test("a shell's environment comes from devShells", async () => {
  const shell = `derivation { name = "shell"; system = "x86_64-linux"; builder = "/bin/bash"; GREETING = "hello"; }`;
  const machine = new Machine({ "flake.nix": `{ outputs = _: { devShells.x86_64-linux.default = ${shell}; }; }` });
  const session = await open(machine, { settings: { system: "x86_64-linux" } });
  expect((await session.shellEnvironment(".")).variables.GREETING).toEqual({ type: "exported", value: "hello" });
});

test("two sessions keep their own store, settings and variables", async () => {
  const machines = [new Machine(), new Machine()];
  const answers = machines.map(async (machine, index) => {
    const session = await open(machine, {
      impure: true,
      env: { ...machine.env, WHO: `${index}` },
      settings: { system: `s${index}` },
    });
    return session.evaluate(
      await session.parse(".", { expr: 'with builtins; [ storeDir currentSystem (getEnv "WHO") ]' }),
    );
  });
  expect(await Promise.all(answers)).toEqual(
    machines.map(({ storeDir }, index) => [storeDir, `s${index}`, `${index}`]),
  );
});

test.each([
  ["an evaluation", "message", 'builtins.trace "go" (let f = n: if n == 0 then 0 else f (n - 1) + f (n - 1); in f 60)'],
  ["a build", "log", script("slow", "echo go; sleep 600")],
])("aborting ends %s", async (_, type, expr) => {
  const cancel = new AbortController();
  const session = await open(new Machine(), { signal: cancel.signal });
  session.subscribe(
    (event) => event.type === type && /go$/.test((event as any).text ?? (event as any).line) && cancel.abort(),
  );
  await expect(session.build([await session.parse(".", { expr })])).rejects.toMatchObject({ kind: "interrupted" });
});

test("mistakes are FirnErrors with a kind and a place", async () => {
  const session = await open(new Machine());
  const error = await session.evaluate(await session.parse(".", { expr: "\n  missing" })).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(FirnError);
  expect(error).toMatchObject({ message: "undefined variable 'missing'", location: { line: 2, column: 3 } });
  await expect(session.parse("a", { file: "x.nix" })).rejects.toThrow("impure: true");
  await expect(session.build("." as any)).rejects.toThrow('takes a list, as in build(["."])');
  const [path]: any[] = await session.resolve(await session.parse(".", { expr: script("note", ":") }));
  await expect(session.build([{ ...path, outputs: [] }])).rejects.toThrow("no output of");
  await expect(session.readDerivation(path.drvPath, 5 as any)).rejects.toThrow("expected 1, 2, 3 or 4");
  await session.close();
  await expect(session.resolve(".")).rejects.toThrow("the session is closed");
});

test("the example builds through the package's entry point, and the library prints nothing itself", async () => {
  const machine = new Machine();
  const command = ["node", join(PROJECT, "examples/library/build.mjs"), `path:${PROJECT}/examples/hello`];
  expect(await machine.run(command)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^built \S+hello\S*\n$/),
  });
  expect(await machine.run(command)).toMatchObject({ stdout: expect.stringMatching(/^already-valid /), stderr: "" });
});
