// Building on machines that are set up in other ways than the one that runs the tests.
import { chmodSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Machine, PROJECT, script } from "../../support/machine.ts";
import { IS_REAL_ROOT } from "../../support/workbench.ts";

const NIX_BUILD = join(PROJECT, "dist/bin/nix-build.js");

test("where the kernel allows no namespaces, a build warns and goes on without, unless that is forbidden", async () => {
  const machine = new Machine({}, ["build-users-group ="]);
  // The limit belongs to the new user namespace, not to the machine.
  const confined = ["unshare", "-r", "sh", "-ec", 'echo 0 >/proc/sys/user/max_user_namespaces; exec "$@"', "sh"];
  const command = [...confined, NIX_BUILD, "--expr", script("plain", "touch $out")];
  expect(await machine.fails([...command, "--no-sandbox-fallback"])).toMatch(
    /does not support the kernel namespaces.*--no-sandbox/s,
  );
  expect(await machine.run(command)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("building without a sandbox"),
  });
});

test.runIf(IS_REAL_ROOT).each(["true", "false"])(
  "with sandbox = %s, root's builds run as a member of build-users-group",
  async (sandbox) => {
    const accounts = {
      group: "builders:x:1073741000:builder1\n",
      passwd: "builder1:x:1073741001:1073741000::/:/bin/false\n",
    };
    const machine = new Machine(accounts, ["build-users-group = builders", `sandbox = ${sandbox}`]);
    chmodSync(machine.root, 0o755);
    const withAccounts = [
      "unshare",
      "-m",
      "sh",
      "-ec",
      'for f in group passwd; do mount --bind $f /etc/$f; done; exec "$@"',
      "sh",
    ];
    const commands = sandbox === "true" ? "cat /proc/self/uid_map /proc/self/gid_map" : "id -u; id -G";
    const out = await machine.ok([
      ...withAccounts,
      NIX_BUILD,
      "--expr",
      script("who", `touch scratch; (${commands}) >$out`),
    ]);
    expect(readFileSync(out, "utf8").match(/\d{5,}/g)).toEqual(["1073741001", "1073741000"]);
    expect(statSync(out)).toMatchObject({ uid: 0, mode: 0o100444 });
  },
);
