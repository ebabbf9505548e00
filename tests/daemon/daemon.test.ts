import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, linkSync, readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { findDirectories } from "../../src/base/directories.ts";
import { Settings } from "../../src/base/settings/settings.ts";
import { collect, streamOf } from "../../src/base/streams.ts";
import { standingOf } from "../../src/daemon/callers.ts";
import { printDerivation } from "../../src/formats/aterm.ts";
import { textPath } from "../../src/formats/content-address.ts";
import { opaque } from "../../src/formats/derived-path.ts";
import { hashData } from "../../src/formats/hashing.ts";
import { outputId } from "../../src/formats/path-info.ts";
import { generateSecretKey, printPublicKey, signPath } from "../../src/formats/signature.ts";
import { encode, list, number } from "../../src/formats/wire/codec.ts";
import { WORKER } from "../../src/formats/wire/worker.ts";
import { writeDerivation } from "../../src/store/derivations.ts";
import { testContext } from "../support/context.ts";
import { startDaemon, until } from "../support/daemon.ts";
import { Machine, outcomeOf, PROJECT, script } from "../support/machine.ts";
import { addPlainFile, narText, openForTest, plainFile } from "../support/stores.ts";

const TRUSTED = `trusted-users = ${userInfo().username}`;
const UNTRUSTED = "trusted-users =";

/** A daemon, and a client of it in this process. */
async function served(daemonSettings: string[], clientSettings = {}) {
  const machine = new Machine();
  const daemon = await startDaemon(machine, daemonSettings);
  const context = {
    ...testContext(),
    settings: new Settings(clientSettings),
    directories: findDirectories(machine.env),
  };
  return { machine, daemon, context, store: await openForTest(context, daemon.url) };
}

function words(...values: number[]) {
  return encode({ storeDir: "", version: 0 }, list(number), values).subarray(8);
}

test("commands build, log, query, root and collect through the daemon", async () => {
  const machine = new Machine({ "default.nix": script("greeting", "echo saying hello; id -u >$out") });
  const env = { NIX_REMOTE: (await startDaemon(machine, [UNTRUSTED])).url };
  const { stdout, stderr } = await machine.run(["nix", "build", "-L", "-f", ".", "--print-out-paths"], { env });
  const path = stdout.trim();
  expect(stderr).toContain("greeting> saying hello");
  expect(readFileSync(machine.path("result"), "utf8")).not.toBe("0\n");
  expect(await machine.ok(["nix", "log", path], { env })).toBe("saying hello");
  expect(await machine.ok(["nix-store", "--query", "--roots", path], { env })).toContain(machine.path("result"));
  await machine.ok(["nix-store", "--gc"], { env });
  expect(existsSync(path)).toBe(true);
  const failure = await machine.run(["nix-build", "-E", script("bad", "echo the reason; exit 3")], { env });
  expect(failure).toMatchObject({ status: 100, stderr: expect.stringContaining("> the reason") });
});

test("many files are added in one exchange, and a trusted caller may add anything", async () => {
  const { store } = await served([TRUSTED]);
  const files = Array.from({ length: 200 }, (_, index) => `text ${index}`).map((text) => ({
    path: textPath(store.storeDir, "file", text, []),
    text,
    references: [],
  }));
  await store.addTexts(files);
  expect((await store.queryValidPaths(files.map(({ path }) => path))).size).toBe(200);
  expect(await narText(store, await addPlainFile(store, "unsigned"))).toContain("unsigned");
  expect(await store.connection.describe()).toEqual({ version: "2.34.8", trusted: true });
});

describe("an untrusted caller", () => {
  test("may add what is signed or content-addressed, and nothing else", async () => {
    const key = generateSecretKey("team-1");
    const { store } = await served([
      UNTRUSTED,
      `trusted-public-keys = ${printPublicKey(key)}`,
      "extra-experimental-features = ca-derivations",
    ]);
    const { info, nar } = plainFile(store.storeDir, "a");
    const unchecked = { checkSignatures: false };
    await expect(store.addNar(info, streamOf(nar), unchecked)).rejects.toThrow("lacks a signature");
    await expect(store.connection.addMany([info], () => streamOf(nar), unchecked)).rejects.toThrow("lacks a signature");
    await store.addNar({ ...signPath(info, [key]), ultimate: true }, streamOf(nar));
    expect(await store.queryPathInfo(info.path)).toMatchObject({ ultimate: false });
    const content = { name: "b", method: "flat", algorithm: "sha256", data: streamOf(Buffer.from("b")) };
    expect(readFileSync((await store.addContent(content)).path, "utf8")).toBe("b");

    const realisation = { id: outputId(hashData("sha256", nar), "out"), outPath: info.path, signatures: [] };
    await expect(store.addRealisation(realisation)).rejects.toThrow("lacks a signature");
    await expect(store.logs.addLog(`${info.path}.drv`, nar)).rejects.toThrow("not privileged to add logs");
    await expect(store.addNar(info, streamOf(nar), { repair: true })).rejects.toThrow("not privileged to repair");
    await expect(store.builder.build([opaque(info.path)], { mode: "repair" })).rejects.toThrow(
      "not privileged to repair",
    );
    await expect(store.collector.collect({ action: "delete-dead", ignoreLiveness: true })).rejects.toThrow(
      "not allowed",
    );
  });

  test("cannot build or store a derivation whose output path it made up", async () => {
    const { store } = await served([UNTRUSTED]);
    const { path } = plainFile(store.storeDir, "victim").info;
    const derivation = {
      ...{ name: "victim", system: "builtin", builder: "/bin/sh", args: [], inputSrcs: [], inputDrvs: new Map() },
      outputs: new Map([["out", { kind: "input-addressed", path }]]),
      env: new Map([["out", path]]),
    };
    await expect(store.builder.buildDerivation(`${path}.drv`, derivation)).rejects.toThrow(
      "not privileged to build input-addressed",
    );
    await expect(writeDerivation(store, derivation)).rejects.toThrow("incorrect output");
    const data = streamOf(Buffer.from(printDerivation(store.storeDir, derivation)));
    await expect(store.addContent({ name: "victim.drv", method: "text", algorithm: "sha256", data })).rejects.toThrow(
      "incorrect output",
    );
  });

  test("is told that restricted settings and unknown substituters are ignored, and they are", async () => {
    const settings = { "require-sigs": false, timeout: 5, substituters: ["file:///unknown", "dummy://"] };
    const { store, context } = await served([UNTRUSTED, "trusted-substituters = dummy://"], settings);
    await expect(addPlainFile(store, "unsigned")).rejects.toThrow("lacks a signature");
    expect(context.emitted.filter(({ level }) => level === "warning").map(({ text }) => text)).toEqual([
      "ignoring the client-specified setting 'require-sigs', because it is a restricted setting and you are not a trusted user",
      "ignoring untrusted substituter 'file:///unknown', you are not a trusted user",
    ]);
  });
});

test("a caller outside allowed-users is told so", async () => {
  const { store } = await served([UNTRUSTED, "allowed-users = @no-such-group"]);
  await expect(store.connection.describe()).rejects.toThrow(`user '${userInfo().username}' is not allowed to connect`);
});

test("users are matched by name, by group or by a star, and build users never", () => {
  const settings = new Settings({ "trusted-users": ["ada", "@wheel"], "allowed-users": ["*"] });
  const standing = (user: string, ...groups: string[]) => standingOf(settings, { pid: 1, user, groups });
  expect([standing("ada"), standing("bo", "users", "wheel"), standing("wheel"), standing("nixbld1", "nixbld")]).toEqual(
    ["trusted", "trusted", "allowed", "refused"],
  );
});

test("malformed and stalled callers are dropped, and disturb no other", async () => {
  const { daemon, store } = await served([TRUSTED, "stalled-download-timeout = 1"]);
  const greeting = words(WORKER.clientMagic, 0x126, 0, 0, 0);
  const answerTo = async (...parts: Buffer[]) => {
    const socket = connect(daemon.socket);
    socket.write(Buffer.concat(parts));
    return String(await collect(socket));
  };
  const silent = connect(daemon.socket);
  onTestFinished(() => void silent.destroy());
  const [nonsense, unknown, huge, stalled] = await Promise.all([
    answerTo(Buffer.from("GET / HTTP/1.1\r\n\r\n")),
    answerTo(greeting, words(999)),
    answerTo(greeting, words(1, 2 ** 50)),
    answerTo(greeting, words(1, 100)),
  ]);
  expect(nonsense).toBe("");
  expect(unknown).toContain("invalid operation 999");
  expect(huge).toContain("over the limit");
  expect(stalled).toContain("sent nothing for 1 seconds");
  expect(await narText(store, await addPlainFile(store, "fine"))).toContain("fine");
});

test("a caller that leaves cancels its own build, and no other", async () => {
  const machine = new Machine({ "gate/closed": "" });
  const { url } = await startDaemon(machine, [`extra-sandbox-paths = ${machine.path("gate")}`]);
  const start = async (name: string) => {
    const expression = script(
      name,
      `echo waiting; until [ -e ${machine.path("gate/open")} ]; do sleep 0.05; done; echo >$out`,
    );
    const client = machine.start(["nix-build", "--store", url, "--no-out-link", "-E", expression]);
    let log = "";
    client.stderr.on("data", (chunk) => (log += chunk));
    await until(() => log.includes("waiting\n"));
    return { client, output: await machine.nix("eval", "--raw", "--expr", `${expression}.outPath`) };
  };
  const [leaver, stayer] = await Promise.all([start("leaver"), start("stayer")]);
  leaver.client.kill("SIGKILL");
  await until(() => !existsSync(`${leaver.output}.lock`));
  machine.write({ "gate/open": "" });
  expect((await outcomeOf(stayer.client)).status).toBe(0);
  expect([existsSync(leaver.output), existsSync(stayer.output)]).toEqual([false, true]);
});

test("an upload whose source fails adds nothing, and the next request works", async () => {
  const { store } = await served([TRUSTED]);
  async function* failing() {
    yield Buffer.alloc(200_000);
    throw new Error("the disk is on fire");
  }
  await expect(
    store.addContent({ name: "half", method: "flat", algorithm: "sha256", data: failing() }),
  ).rejects.toThrow("on fire");
  expect(await store.index.queryAllPaths()).toEqual([]);
});

test("a daemon that is not running is named", async () => {
  const { daemon, store } = await served([]);
  daemon.child.kill();
  expect(await once(daemon.child, "exit")).toEqual([0, null]);
  await expect(store.connection.describe()).rejects.toThrow(`cannot connect to socket at '${daemon.socket}'`);
});

test("over ssh-ng, the far user's daemon decides what is trusted", async () => {
  const { machine, daemon } = await served([UNTRUSTED]);
  const store = `ssh-ng://localhost?remote-program=${PROJECT}/dist/bin/nix-daemon.js&remote-store=${daemon.url}`;
  expect(JSON.parse(await machine.nix("store", "info", "--json", "--store", store)).trusted).toBe(false);
});

test("the daemon serves a socket that systemd passes to it", async () => {
  const machine = new Machine();
  const socket = join(machine.root, "activated");
  const server = createServer();
  await once(server.listen(socket), "listening");
  const command = `LISTEN_FDS=1 LISTEN_PID=$$ exec node ${PROJECT}/dist/bin/nix.js daemon`;
  const child = spawn("sh", ["-c", command], {
    env: machine.env,
    stdio: ["ignore", "ignore", "ignore", server._handle.fd],
  });
  onTestFinished(() => void child.kill());
  // Closing the server removes its path, so the socket gets a second one first.
  linkSync(socket, `${socket}-too`);
  server.close();
  expect(JSON.parse(await machine.nix("store", "info", "--json", "--store", `unix://${socket}-too`)).version).toBe(
    "2.34.8",
  );
});
