import { existsSync, readFileSync, statSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { decodeText } from "../../src/base/bytes.ts";
import { Launcher } from "../../src/build/sandbox/launcher.ts";
import { shellEntries } from "../../src/build/sandbox/shell.ts";
import { HOST_TOOLS } from "../support/machine.ts";
import { scratch } from "../support/scratch.ts";
import { fixed, IS_REAL_ROOT, workbench } from "../support/workbench.ts";

/** Shell text that prints whether each command succeeds. */
const attempts = (...commands: string[]) =>
  commands.map((command) => `if (${command}) >/dev/null 2>&1; then echo yes; else echo no; fi`).join("\n");

test("a builder is process 1, of user 1000, on a host of its own", async () => {
  const { printed } = await workbench();
  expect(await printed("echo $$ $0 $(id -u) $(id -g) $(id -un) $(uname -n) $PWD $HOME $(umask)")).toBe(
    "1 sh 1000 100 nixbld localhost /build /homeless-shelter 0022\n",
  );
});

test("arguments and variables reach the builder byte for byte, and nothing of Firn's does", async () => {
  const { derive, build, real, store } = await workbench({ cores: 3 });
  const odd = decodeText(Buffer.of(0xff, 0x20, 0xc3, 0xa9, 0x0a, 0x80));
  const made = await derive("bytes", `exec >$out; printf '%s' '${odd}'; tr '\\0' '|' </proc/1/environ`, {
    env: { "a b": odd },
  });
  const variables = [
    "HOME=/homeless-shelter",
    "NIX_BUILD_CORES=3",
    "NIX_BUILD_TOP=/build",
    "NIX_LOG_FD=2",
    `NIX_STORE=${store.storeDir}`,
    "PATH=/usr/bin:/bin",
    "PWD=/build",
    "TEMP=/build",
    "TEMPDIR=/build",
    "TERM=xterm-256color",
    "TMP=/build",
    "TMPDIR=/build",
    `a b=${odd}`,
    `out=${made.out}`,
  ];
  expect(decodeText(readFileSync(real(await build(made))))).toBe(`${odd}${variables.join("|")}|`);
});

test("a builder sees its declared inputs, and neither other store paths nor the machine's files", async () => {
  const { derive, build, printed, store } = await workbench();
  const secret = join(scratch({ secret: "x" }), "secret");
  const [declared, undeclared] = [await derive("declared", "touch $out"), await derive("undeclared", "touch $out")];
  await build(undeclared);
  const checks = [
    declared.out,
    undeclared.out,
    secret,
    store.files!.stateDir,
    `/proc/1/root${secret}`,
    `/proc/${process.pid}/exe`,
  ].map((path) => `test -e ${path}`);
  expect(await printed(attempts(...checks), { inputs: [declared] })).toBe("yes\nno\nno\nno\nno\nno\n");
});

test("a builder cannot change, replace or link to its inputs, though it owns them", async () => {
  const { derive, printed, read } = await workbench();
  const input = await derive("input", "mkdir $out; echo original >$out/file");
  const file = `${input.out}/file`;
  const commands = [
    `chmod u+w ${file}`,
    `echo changed >${file}`,
    `touch ${input.out}/new`,
    `mv ${input.out} ${input.out}-x`,
    `ln ${file} $out-link`,
    `umount ${input.out}`,
    `unshare -rm mount -o remount,bind,rw ${input.out}`,
    "mkdir /homeless-shelter",
  ];
  expect(await printed(attempts(...commands), { inputs: [input] })).toBe("no\n".repeat(commands.length));
  expect(read(file)).toBe("original\n");
});

test("only a fixed-output derivation has the network, and the variables that it asks for", async () => {
  const server = createServer((socket) => socket.end());
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  const { printed, context } = await workbench();
  context.env.PROXY = "given";
  const commands = `${attempts(`bash -c ': </dev/tcp/127.0.0.1/${(server.address() as AddressInfo).port}'`)}; echo "$PROXY"`;
  const env = { impureEnvVars: "PROXY" };
  expect(await printed(commands, { env })).toBe("no\n\n");
  expect(await printed(commands, { env, kind: fixed("yes\ngiven\n") })).toBe("yes\ngiven\n");
});

test.each(["true", "false"] as const)(
  "with sandbox = %s, nothing that a builder started is left to alter its output",
  async (sandbox) => {
    const room = scratch();
    const { derive, build, context } = await workbench({ sandbox, "sandbox-paths": [...HOST_TOOLS, room] });
    const straggler = `setsid flock ${room}/held sh -c 'touch ${room}/ready; sleep 600' </dev/null >/dev/null 2>&1 &`;
    await build(await derive("leaver", `touch $out; ${straggler} until [ -e ${room}/ready ]; do sleep 0.01; done`));
    // The lock is free only if both of its holders are gone.
    context.settings.set("sandbox", "false");
    await build(await derive("checker", `flock -n ${room}/held touch $out`));
  },
);

test("the files that a builder with a network had open are not those in the store", async () => {
  const { derive, build, real, context } = await workbench();
  const out = await build(await derive("fetched", "echo text >$out; stat -c %i $out", { kind: fixed("text\n") }));
  const logged = context.emitted.flatMap((event) => (event.type === "log" ? event.line : []));
  expect(logged).toEqual([expect.stringMatching(/^\d+$/)]);
  expect(logged).not.toEqual([String(statSync(real(out)).ino)]);
});

test("an output that no archive can hold is rejected by name", async () => {
  const { derive, failure, litter } = await workbench();
  const made = await derive("deep", `mkdir -p $out${"/d".repeat(70)}`);
  expect((await failure([made])).message).toMatch(/^output 'out' of '.*-deep\.drv' is rejected: .* depth of 64/);
  expect(await litter()).toEqual([]);
});

test("setuid files and special files never reach the store", async () => {
  const { printed, derive, build, failure, real, context, litter } = await workbench();
  expect(await printed(`touch file; ${attempts("chmod u+s file", "chmod g+s file", "chmod 755 file")}`)).toBe(
    "no\nno\nyes\n",
  );
  expect((await failure([await derive("pipe", "mkdir $out; mkfifo $out/pipe")])).message).toMatch(
    /pipe\/pipe' has an unsupported type/,
  );
  context.settings.set("filter-syscalls", false);
  const out = await build(await derive("setuid", "touch $out; chmod 6755 $out"));
  expect(statSync(real(out))).toMatchObject({ mode: 0o100555, mtimeMs: 1000 });
  expect(await litter()).toEqual([]);
});

test("a sandbox has /bin/sh without being given any path, also in a store under another root", async () => {
  const root = scratch();
  const { derive, build } = await workbench({
    "sandbox-paths": [],
    sandbox: "false",
    store: `local?root=${root}&store=/nix/store`,
  });
  const out = await build(await derive("bare", "echo $NIX_STORE >$out"));
  expect(readFileSync(root + out, "utf8")).toBe("/nix/store\n");
});

test("where the machine has no static shell, its own is shared with its libraries", async () => {
  const launcher = new Launcher(process.env);
  onTestFinished(() => launcher.close());
  const sandbox = { scaffold: scratch(), entries: shellEntries([]), network: false };
  const restrictions = { mustDropGroups: false, filterSyscalls: true, allowNewPrivileges: false, personality: 0 };
  const launch = {
    program: "/bin/sh",
    args: ["sh", "-c", "exit 7"],
    env: [],
    directory: "/",
    user: undefined,
    sandbox,
    ...restrictions,
  };
  expect(await launcher.run(launch as never, () => {}, new AbortController().signal)).toEqual({
    kind: "exited",
    code: 7,
  });
});

test("a derivation may opt out of the sandbox only when that is relaxed", async () => {
  const { derive, failure, printed, context } = await workbench();
  const env = { __noChroot: "1" };
  expect((await failure([await derive("free", "", { env })])).message).toContain("has '__noChroot' set");
  context.settings.set("sandbox", "relaxed");
  expect(await printed(attempts(`test -e ${context.cwd}/state`), { env })).toBe("yes\n");
});

test("a missing builder, or sandbox path, is named", async () => {
  const { derive, failure, context } = await workbench();
  const made = await derive("lost", "", { builder: "/no/such/shell" });
  expect((await failure([made])).message).toContain(
    "> error: cannot execute '/no/such/shell': No such file or directory",
  );
  context.settings.set("sandbox-paths", ["/no/optional?", "/no/such/folder"]);
  expect((await failure([made])).message).toBe("the sandbox path '/no/such/folder' does not exist");
});

test.runIf(IS_REAL_ROOT)(
  "as root, each running build has a user of its own, and its outputs become root's",
  async () => {
    const room = scratch({ "private/file": "x" });
    const { derive, results, read, real, failure, context } = await workbench({
      "auto-allocate-uids": true,
      "start-id": 1 << 30,
      "max-jobs": 2,
      "sandbox-paths": [...HOST_TOOLS, room],
    });
    const commands = `exec >$out; cat /proc/self/uid_map; id -u; ${attempts(`ls ${room}`)}; sleep 0.3`;
    const both = [await derive("one", commands), await derive("two", commands)];
    await results(both);
    expect(both.map(({ out }) => read(out).trim().split(/\s+/).join()).sort()).toEqual(
      [1 << 30, (1 << 30) + 65536].map((uid) => `1000,${uid},1,1000,no`),
    );
    expect(statSync(real(both[0]!.out)).uid).toBe(0);
    expect(existsSync(join(context.cwd, "state/userpool2/slot-1"))).toBe(true);

    context.settings.set("auto-allocate-uids", false);
    context.settings.set("build-users-group", "firn-no-such-group");
    expect((await failure([await derive("three", "")])).message).toContain(
      "'firn-no-such-group' specified in 'build-users-group' does not exist",
    );
  },
);
