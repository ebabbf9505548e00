import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Machine, script } from "../support/machine.ts";
import { HAS_PEER, peerNix } from "../support/peer.ts";
import { scratch } from "../support/scratch.ts";
import { SETTINGS, withRootedPath } from "./aftermath.ts";

const PROCESSES = 16;

test("16 processes build overlapping graphs beside a collector, and never the same derivation at once", {
  timeout: 600_000,
}, async () => {
  const room = scratch();
  const commands = `mkdir ${room}/$name || echo $name >>${room}/twice; cat /dev/null $inputs >$out; echo $name $inputs >>$out; sleep 0.05; rmdir ${room}/$name || true`;
  const graph = `let node = n: ${script("node-${toString n}", commands, "inputs = map node (if n < 2 then [ ] else [ (n / 2) (n / 3) ]);")}; in builtins.genList node 24`;
  const machine = new Machine({ "graph.nix": graph }, [...SETTINGS, `extra-sandbox-paths = ${room}`]);
  const expectNothingLost = await withRootedPath(machine);
  const nixFor = (n: number) => (HAS_PEER && n % 2 === 1 ? peerNix() : ["nix"]);

  let building = true;
  const collector = (async () => {
    const outcomes = [];
    for (let n = 0; building; n++) outcomes.push(await machine.run([...nixFor(n), "store", "gc"]));
    return outcomes;
  })();
  const targets = Array.from({ length: PROCESSES }, (_, n) => 8 + n);
  const builds = await Promise.all(
    targets.map((n) => machine.run([...nixFor(n), "build", "-f", "graph.nix", String(n), "-o", `result-of-${n}`])),
  );
  building = false;

  const outcomes = [...builds, ...(await collector)];
  expect(outcomes.filter(({ status, stderr }) => status !== 0 || /database is locked/.test(stderr))).toEqual([]);
  expect(existsSync(`${room}/twice`)).toBe(false);
  for (const n of targets) expect(readFileSync(machine.path(`result-of-${n}`), "utf8")).toContain(`node-${n} `);
  await expectNothingLost();
  await machine.nix("build", "-f", "graph.nix", "--no-link", ...targets.map(String));
});
