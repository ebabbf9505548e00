import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startDaemon } from "../support/daemon.ts";
import { Machine, script } from "../support/machine.ts";
import { HAS_PEER, peerNix } from "../support/peer.ts";

const WRONG_HASH = `sha256-${"A".repeat(43)}=`;
const needing = (name: string, dependency: string) =>
  `${name} = ${script("top", "echo $d >$out", `d = ${dependency};`)};`;
const EXPRESSION = `rec {
  ${needing("failed", script("failed", "exit 3"))}
  ${needing("slow", script("slow", "sleep 600"))}
  ${needing("mistaken", script("mistaken", "echo text >$out", `outputHash = "${WRONG_HASH}";`))}
  chain = builtins.foldl' (d: n: ${script("link-${toString n}", "echo $d >$out", "inherit d;")}) "" [ 1 2 3 4 5 6 ];
}`;

const DAEMONS = { Firn: ["nix"], ...(HAS_PEER && { "C++ Nix": peerNix() }) };

describe.each(Object.entries(DAEMONS))("through a daemon of %s", (_, nix) => {
  async function served() {
    const settings = ["build-users-group =", `trusted-users = ${userInfo().username}`];
    const machine = new Machine({ "default.nix": EXPRESSION }, settings);
    machine.env.NIX_REMOTE = (await startDaemon(machine, [], [...nix, "daemon"])).url;
    return machine;
  }

  test("the exit status tells how a dependency failed", async () => {
    const machine = await served();
    const statusOf = async (...args: string[]) => (await machine.run(["nix-build", "-A", ...args])).status;
    expect(await statusOf("failed")).toBe(100);
    expect(await statusOf("slow", "--timeout", "1")).toBe(101);
    expect(await statusOf("mistaken")).toBe(102);
  });

  test("a dependency's wrong hash is found and corrected", async () => {
    const machine = await served();
    await machine.nix("build", "-f", ".", "mistaken", "--fix-hashes");
    expect(readFileSync(machine.path("default.nix"), "utf8")).not.toContain(WRONG_HASH);
    expect(readFileSync(readFileSync(machine.path("result"), "utf8").trim(), "utf8")).toBe("text\n");
  });

  test("a plan lists inputs before what needs them", async () => {
    const { stderr } = await (await served()).run(["nix-build", "-A", "chain", "--dry-run"]);
    expect(stderr.match(/(?<=link-)\d/g)?.join("")).toBe("123456");
  });

  test("a collection also removes what killed commands left in the caller's TMPDIR", async () => {
    const machine = await served();
    const left = join(machine.root, "tmp/firn-tmp-1-killed");
    mkdirSync(left, { recursive: true });
    await machine.ok(["nix", "store", "gc"], { env: { TMPDIR: join(machine.root, "tmp") } });
    expect(existsSync(left)).toBe(false);
  });

  test("--quiet and -v set how much the daemon says", async () => {
    const machine = await served();
    await machine.nix("store", "add", "default.nix");
    const said = async (...flags: string[]) =>
      (await machine.run(["nix-store", "--verify", "--check-contents", ...flags])).stderr;
    expect(await said("--quiet")).toBe("");
    expect(await said()).not.toContain("checking contents of");
    expect(await said("-v")).toContain("checking contents of");
  });
});
