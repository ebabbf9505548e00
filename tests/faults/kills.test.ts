// FIRN_TEST_KILLS=200 makes this the full run.
import { mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Machine, outcomeOf, script } from "../support/machine.ts";
import { expectNoBuilders, litterOf, manyFiles, SETTINGS, withRootedPath } from "./aftermath.ts";

/** Sets up fresh work for one round, and gives the command that does it and a check of what it must never break. */
type Scenario = (machine: Machine, round: number) => Promise<{ command: string[]; check?: () => unknown }>;

const textFiles = (round: number, count: number) =>
  `builtins.toFile "top" (toString (builtins.genList (n: builtins.toFile "part" "${round} \${toString n}") ${count}))`;

async function addTree(machine: Machine, round: number) {
  machine.write(manyFiles("tree", round));
  return machine.nix("store", "add", "tree");
}

const SCENARIOS: Record<string, Scenario> = {
  async adding(machine, round) {
    machine.write(manyFiles("tree", round, 600));
    return { command: ["nix", "store", "add", "tree"] };
  },
  async substituting(machine, round) {
    const cache = `file://${machine.root}/cache`;
    const paths = [await addTree(machine, round), await machine.nix("eval", "--raw", "--expr", textFiles(round, 40))];
    await machine.nix("copy", "--to", `${cache}?compression=gzip`, ...paths);
    await machine.nix("store", "gc");
    return { command: ["nix", "build", "--no-link", "--substituters", cache, ...paths] };
  },
  async building(_machine, round) {
    const part = script(
      `part-${round}-\${toString n}`,
      "mkdir $out; for i in $(seq 30); do echo $out >$out/$i; done; sleep 600 & sleep 0.05",
    );
    const top = script(`top-${round}`, "echo $parts >$out", `parts = builtins.genList (n: ${part}) 4;`);
    return { command: ["nix", "build", "--no-link", "--option", "sandbox", String(round % 4 < 2), "--expr", top] };
  },
  async collecting(machine, round) {
    await addTree(machine, round);
    await machine.nix("eval", "--expr", textFiles(round, 300));
    return { command: ["nix", "store", "gc"] };
  },
  async optimising(machine, round) {
    await addTree(machine, round);
    return { command: ["nix", "store", "optimise"] };
  },
  async "switching a profile"(machine, round) {
    machine.write({ [`package/bin/tool-${round}`]: "" });
    const path = await machine.nix("store", "add", "package");
    await machine.nix("build", "-o", "package-root", path);
    rmSync(machine.path("package"), { recursive: true });
    // Every generation has what the first had, and one more tool than the one before.
    const check = () =>
      round > 0 && expect(readdirSync(machine.path("profile/bin")).length).toBeGreaterThanOrEqual(round);
    return { command: ["nix", "profile", "add", "--profile", machine.path("profile"), path], check };
  },
  async "writing a lock file"(machine, round) {
    const flake = `{ inputs.data = { url = "path:${machine.path("data")}"; flake = false; }; outputs = _: { }; }`;
    machine.write({ "project/flake.nix": flake, ...manyFiles("data", round, 100) });
    const check = () =>
      round > 0 &&
      expect(JSON.parse(readFileSync(machine.path("project/flake.lock"), "utf8")).nodes.data.locked.narHash).toMatch(
        /^sha256-/,
      );
    return { command: ["nix", "flake", "update", "--flake", `path:${machine.path("project")}`], check };
  },
};

const NAMES = Object.keys(SCENARIOS);
/** Kinds and signals both take turns, and the number of kinds is odd: each kind meets each signal. */
const KILLS = Number(process.env.FIRN_TEST_KILLS ?? 2 * NAMES.length);
/** How far through its work each command is killed. */
const MOMENTS = fc
  .sample(fc.noBias(fc.integer({ min: 0, max: 1000 })), { seed: 8, numRuns: KILLS })
  .map((n) => n / 1000);

async function timed(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

test.each(NAMES)(
  "a signal while %s loses nothing, and leaves nothing that a collection does not remove",
  { timeout: 120_000 + KILLS * 10_000 },
  async (name) => {
    const machine = new Machine({}, SETTINGS);
    machine.env.TMPDIR = join(machine.root, "tmp");
    mkdirSync(machine.env.TMPDIR);
    const expectNothingLost = await withRootedPath(machine);
    const startUp = await timed(() => machine.nix("--version"));
    const first = await SCENARIOS[name]!(machine, 0);
    let whole = await timed(() => machine.ok(first.command));
    let round = 0;

    /** Tries again, sooner, until the signal arrives before the command has finished. */
    async function stopAt(moment: number, signal: NodeJS.Signals) {
      for (let haste = 1; ; haste *= 0.8) {
        const work = await SCENARIOS[name]!(machine, ++round);
        const child = machine.start(work.command);
        const ending = outcomeOf(child);
        const idle = Math.min(startUp, whole / 2);
        const waited = await timed(() => Promise.race([sleep(haste * (idle + moment * (whole - idle))), ending]));
        if (child.exitCode === 0) whole = waited;
        child.kill(signal);
        const { status, stderr } = await ending;
        expect(stderr).not.toMatch(/^\s+at .*:\d+/m);
        if (status !== null && status !== 0) expect(stderr).toContain("interrupted");
        if (status !== 0) return work;
      }
    }

    for (const [index, moment] of MOMENTS.entries()) {
      if (NAMES[index % NAMES.length] !== name) continue;
      const { command, check } = await stopAt(moment, index % 2 === 0 ? "SIGKILL" : "SIGINT");
      await expectNoBuilders(machine);
      await expectNothingLost();
      check?.();
      // Half of the time the command has to cope with what it left behind; the other half, the collector does.
      const runsFirst = index % 4 < 2;
      if (runsFirst) await machine.ok(command);
      await machine.nix("store", "gc");
      expect(await litterOf(machine)).toEqual([]);
      if (!runsFirst) await machine.ok(command);
      await expectNothingLost();
    }
  },
);

test.each(["true", "false"])(
  "with sandbox = %s, no process of a builder outlives a SIGKILL of Firn",
  async (sandbox) => {
    const machine = new Machine({}, [...SETTINGS, `sandbox = ${sandbox}`]);
    const child = machine.start([
      "nix-build",
      "--expr",
      script("long", "setsid sleep 600 & sleep 600 & echo started; wait"),
    ]);
    await new Promise((resolve) => child.stderr.on("data", (chunk) => /^started/m.test(chunk) && resolve(undefined)));
    child.kill("SIGKILL");
    await expectNoBuilders(machine);
    expect(await litterOf(machine)).not.toEqual([]);
    await machine.nix("store", "gc");
    expect(await litterOf(machine)).toEqual([]);
  },
);
