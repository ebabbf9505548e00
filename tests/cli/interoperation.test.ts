import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { userInfo } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { generateSecretKey, printPublicKey, printSecretKey } from "../../src/formats/signature.ts";
import { farStore, startDaemon, until } from "../support/daemon.ts";
import { Machine, PROJECT, script } from "../support/machine.ts";
import { HAS_PEER, peer, peerNix } from "../support/peer.ts";

const RELEASES = ["current", "old"] as const;
/** As root, C++ Nix would otherwise want a group of build users. */
const SETTINGS = ["build-users-group =", `trusted-users = ${userInfo().username}`];

/** sshd refuses an account such as `nobody`. */
const CAN_LOG_IN = !/\/(nologin|false)$/.test(userInfo().shell ?? "");

/** Run by root, sshd wants a folder and a user of its own. It gets them in a private mount namespace. */
const AS_ROOT = `mount -t tmpfs none /run; mkdir -m 755 /run/sshd
  { cat /etc/passwd; echo sshd:x:65534:65534::/run/sshd:/bin/false; } >/run/passwd; mount --bind /run/passwd /etc/passwd
  exec "$@"`;

const library = script("library", "echo making the library; cat ${./source} >$out");
const APP = script("app", "echo $library >$out; echo >$doc", `library = ${library}; outputs = [ "out" "doc" ];`);

const machineWith = (files = {}) => new Machine({ "default.nix": APP, source: "source\n", ...files }, SETTINGS);
const verify = (machine: Machine, ...more: string[]) =>
  machine.ok([...peerNix(), "store", "verify", "--all", "--no-trust", ...more]);

/** Builds, queries, fails and collects through a daemon. `program` gives the client's programs. */
async function exercise(machine: Machine, url: string, program: (name: string) => string) {
  const env = { NIX_REMOTE: url };
  const { status, stdout, stderr } = await machine.run([program("nix-build")], { env });
  expect(status, stderr).toBe(0);
  expect(stderr).toContain("making the library");
  const app = stdout.trim();
  const nix = [program("nix"), "--extra-experimental-features", "nix-command"];
  const [{ outputs }] = JSON.parse(
    await machine.ok([...nix, "build", "-f", ".", "out", "--no-link", "--json"], { env }),
  );
  expect(outputs.out).toBe(app);
  expect((await machine.ok([program("nix-store"), "-qR", app], { env })).split("\n")).toHaveLength(2);
  expect(
    await machine.fails([program("nix-build"), "-E", script("bad", "echo the reason; exit 1")], { env }),
  ).toContain("the reason");
  await machine.ok([program("nix-store"), "--gc"], { env });
  expect(readFileSync(readFileSync(app, "utf8").trim(), "utf8")).toBe("source\n");
  await verify(machine);
}

/** An sshd on loopback that lets the current user in with a new key. Returns the columns of `builders` that reach it. */
async function startSshd(machine: Machine) {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  for (const name of ["host", "user"])
    await machine.ok([peer("ssh-keygen", "old"), "-q", "-t", "ed25519", "-N", "", "-f", name]);
  const variables = Object.entries({ ...machine.env, PATH: `${dirname(process.execPath)}:/usr/bin:/bin` });
  const config = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${machine.path("host")}`,
    `AuthorizedKeysFile ${machine.path("user.pub")}`,
    `SetEnv ${variables.map((pair) => `"${pair.join("=")}"`).join(" ")}`,
    "StrictModes no",
    "PidFile none",
  ];
  machine.write({ sshd_config: config.join("\n") });
  const sshd = [peer("sshd", "old"), "-D", "-q", "-f", machine.path("sshd_config")];
  machine.start(process.getuid() === 0 ? ["unshare", "--mount", "sh", "-ec", AS_ROOT, "sh", ...sshd] : sshd);
  await until(async () => {
    const socket = connect(port, "127.0.0.1");
    return once(socket, "data")
      .catch(() => false)
      .finally(() => socket.destroy());
  });
  const hostKey = readFileSync(machine.path("host.pub")).toString("base64");
  const env = { PATH: `${dirname(peer("ssh", "old"))}:${process.env.PATH}`, NIX_SSHOPTS: "-F none" };
  return { authority: `127.0.0.1:${port}`, key: machine.path("user"), hostKey, env };
}

describe.runIf(HAS_PEER)("with C++ Nix", () => {
  test.each(RELEASES)("Firn is a client of the %s daemon", async (release) => {
    const machine = machineWith();
    // The old one would take itself for the default store, and look for its build hook under /usr.
    const settings = release === "old" ? ["store = local", `build-hook = ${peer("build-remote", release)}`] : [];
    await exercise(machine, (await startDaemon(machine, settings, [peer("nix-daemon", release)])).url, (name) => name);
  });

  test.each(RELEASES)("Firn's daemon serves the %s client", async (release) => {
    const machine = machineWith();
    await exercise(machine, (await startDaemon(machine)).url, (name) => peer(name, release));
  });

  test("both build in one store at once, and nothing is built twice", async () => {
    const parts = Array.from({ length: 6 }, (_, index) =>
      script(`part-${index}`, `echo built ${index}; sleep 0.2; echo >$out`),
    );
    const machine = machineWith({
      "default.nix": script("all", "echo $parts >$out", `parts = [ ${parts.join(" ")} ];`),
    });
    await machine.ok(["nix-instantiate"]);
    const [ours, theirs] = await Promise.all(
      ["nix-build", peer("nix-build")].map((program) => machine.run([program, "-j2", "--no-out-link"])),
    );
    expect([ours.status, theirs.status, ours.stdout]).toEqual([0, 0, theirs.stdout]);
    expect((ours.stderr + theirs.stderr).match(/^built \d$/gm)).toHaveLength(6);
    await verify(machine);
  });

  test.each(["xz", "zstd", "bzip2", "br", "gzip"])(
    "each substitutes from the other's signed %s cache",
    async (method) => {
      const key = generateSecretKey("team-1");
      const machine = machineWith({ key: printSecretKey(key) });
      const path = await machine.ok(["nix-build"]);
      for (const [name, writer, reader] of [
        ["ours", ["nix"], peerNix()],
        ["theirs", peerNix(), ["nix"]],
      ]) {
        const cache = `file://${machine.path(name)}`;
        const far = farStore(machine, name);
        await machine.ok([
          ...writer,
          "copy",
          "--to",
          `${cache}?compression=${method}&secret-key=${machine.path("key")}`,
          path,
        ]);
        await machine.ok([
          ...reader,
          "build",
          "--no-link",
          "--store",
          far.url,
          "--substitute",
          "--substituters",
          cache,
          "--trusted-public-keys",
          printPublicKey(key),
          path,
        ]);
        expect(existsSync(far.locate(path))).toBe(true);
      }
    },
  );

  test.runIf(CAN_LOG_IN).each([
    ["ssh", "nix-store"],
    ["ssh-ng", "nix-daemon"],
  ])("each builds on the other through sshd, over %s", async (scheme, server) => {
    const machine = machineWith();
    const { authority, key, hostKey, env } = await startSshd(machine);
    const pairs = [
      ["nix-build", peer(server)],
      ["nix-build", peer(server, "old")],
      [peer("nix-build"), join(PROJECT, `dist/bin/${server}.js`)],
    ];
    for (const [index, [client, program]] of pairs.entries()) {
      machine.write({ source: `source ${index}` });
      const far = farStore(machine, `far-${index}`);
      // C++ Nix does not quote for the far shell.
      const store = client === "nix-build" ? far.encoded : `%27${far.encoded}%27`;
      const builder = `${scheme}://${authority}?remote-program=${program}&remote-store=${store} - ${key} 2 1 - - ${hostKey}`;
      const { status, stdout, stderr } = await machine.run([client, "-j0", "--builders", builder], { env });
      expect(status, stderr).toBe(0);
      expect(stderr).toContain("making the library");
      expect([stdout.trim(), far.locate(stdout.trim())].map(existsSync)).toEqual([true, true]);
      await verify(machine, "--store", far.url);
    }
    await verify(machine);
  });
});
