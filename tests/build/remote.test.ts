import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { canBuild, configuredMachines } from "../../src/build/remote/machine-list.ts";
import { takeSlot } from "../../src/build/remote/slots.ts";
import { testContext } from "../support/context.ts";
import { farStore } from "../support/daemon.ts";
import { Machine, PROJECT, script } from "../support/machine.ts";
import { writeFiles } from "../support/scratch.ts";

const machinesOf = (builders: string) => configuredMachines(testContext({ builders, system: "here" }));

test("machines come from the system's file, unless the setting is given", () => {
  const context = testContext({ system: "here" });
  const machines = "# the big one\r\nada@big a,b /key 8 2.5 kvm secret AAAA; ssh-ng://small\r\n@/no/such/file\r\n";
  writeFiles(context.directories.systemConfig, { machines });
  expect(configuredMachines(context)).toEqual([
    {
      ...{ name: "ssh://ada@big", url: "ssh://ada@big?base64-ssh-public-host-key=AAAA&ssh-key=/key" },
      ...{ systems: ["a", "b"], maxJobs: 8, speed: 2.5, features: ["kvm", "secret"], mandatory: ["secret"] },
    },
    {
      name: "ssh-ng://small",
      url: "ssh-ng://small",
      systems: ["here"],
      maxJobs: 1,
      speed: 1,
      features: [],
      mandatory: [],
    },
  ]);
  context.settings.set("builders", "");
  expect(configuredMachines(context)).toEqual([]);
  expect(() => machinesOf("big - - many")).toThrow("'many' is not a number of jobs, in 'big - - many'");
});

test("a machine must have the system and every feature, and get its mandatory ones", () => {
  const [machine] = machinesOf("big a - 1 1 kvm secret");
  const jobs = [
    ["a", ["secret", "kvm"]],
    ["builtin", ["secret"]],
    ["a", ["kvm"]],
    ["a", ["secret", "gpu"]],
    ["b", ["secret"]],
  ];
  expect(jobs.map(([system, features]) => canBuild(machine, system, features))).toEqual([
    true,
    true,
    false,
    false,
    false,
  ]);
});

test("slots go to the machine with the least load for its speed, until all are taken", async () => {
  const { cwd, signal } = testContext();
  const machines = machinesOf("slow - - 2 1; fast - - 3 4");
  const slots = [];
  for (let count = 0; count < 6; count++) slots.push(await takeSlot(cwd, machines, signal));
  expect(slots.map((slot) => slot?.machine.name.slice("ssh://".length))).toEqual([
    "fast",
    "slow",
    "fast",
    "fast",
    "slow",
    undefined,
  ]);
  for (const slot of slots) slot?.release();
});

test.each([
  ["ssh", "nix-store"],
  ["ssh-ng", "nix-daemon"],
])("over %s, work goes past an unreachable builder, and outputs and logs come back", async (scheme, program) => {
  const input = script("input", "echo first log; echo one >$out");
  const machine = new Machine({
    "default.nix": script("top", "echo second log; cat $input >$out", `input = ${input};`),
  });
  const far = farStore(machine);
  const working = `${scheme}://localhost?remote-program=${join(PROJECT, `dist/bin/${program}.js`)}&remote-store=${far.encoded}`;
  const builders = [
    "--max-jobs",
    "0",
    "--builders",
    `${scheme}://localhost?remote-program=/no/such/program - - 1 9; ${working}`,
  ];

  const { status, stdout, stderr } = await machine.run(["nix-build", ...builders]);
  expect(status, stderr).toBe(0);
  expect(stderr.match(/warning: cannot build on .*No such file or directory/g)).toHaveLength(1);
  expect(stderr).toContain("first log");
  expect([readFileSync(machine.path("result"), "utf8"), existsSync(far.locate(stdout.trim()))]).toEqual([
    "one\n",
    true,
  ]);
  expect(await machine.nix("log", stdout.trim())).toBe("second log");

  const failure = await machine.run(["nix-build", ...builders, "-E", script("bad", "echo the reason; exit 1")]);
  expect(failure).toMatchObject({ status: 100, stderr: expect.stringMatching(/failed: .*> the reason/s) });
});
