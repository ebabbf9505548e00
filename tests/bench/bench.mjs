// Times Firn and another Nix on the same work, in turns, as whole processes. See docs/performance.md.
//
//   npm run bench -- --peer BIN-FOLDER --nixpkgs CHECKOUT [--rounds N] [WORKLOAD...]
import { mkdtempSync, realpathSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { erase, Side } from "./side.mjs";
import { workloads } from "./workloads.mjs";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { peer: { type: "string" }, nixpkgs: { type: "string" }, rounds: { type: "string", default: "5" } },
});
const names = positionals.length > 0 ? positionals : Object.keys(workloads);
if (!values.peer || !values.nixpkgs || !names.every((name) => Object.hasOwn(workloads, name))) {
  console.error("usage: npm run bench -- --peer BIN-FOLDER --nixpkgs CHECKOUT [--rounds N] [WORKLOAD...]");
  console.error(`workloads: ${Object.keys(workloads).join(" ")}`);
  process.exit(2);
}

const programs = {
  firn: (name) => join(import.meta.dirname, "../../dist/bin", `${name}.js`),
  peer: (name) => resolve(values.peer, name),
};
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** Round 0 fills stores and caches, and is not counted. */
async function measure(workload) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "firn-bench-")));
  const sides = ["firn", "peer"].map((name) => new Side(folder, name, programs[name], programs.peer));
  const rounds = [];
  try {
    for (let round = 0; round <= Number(values.rounds); round++) {
      const runs = [];
      for (const side of sides)
        runs.push(await side.turn(() => workload(side, { round, nixpkgs: resolve(values.nixpkgs) })));
      const [firn, peer] = runs;
      if (firn.printed !== peer.printed) throw new Error(`Firn printed ${firn.printed}, and the peer ${peer.printed}`);
      if (round > 0) rounds.push({ firn, peer });
    }
    return rounds;
  } finally {
    erase(folder);
  }
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}, medians of ${values.rounds} rounds\n`);
console.log("| Workload | Firn, s | Peer, s | Ratio | Firn, MB | Peer, MB |\n| --- | --: | --: | --: | --: | --: |");
for (const name of names) {
  const rounds = await measure(workloads[name]);
  const of = (pick, digits) => median(rounds.map(pick)).toFixed(digits);
  const cells = [
    of(({ firn }) => firn.seconds, 3),
    of(({ peer }) => peer.seconds, 3),
    of(({ firn, peer }) => firn.seconds / peer.seconds, 2),
    of(({ firn }) => firn.megabytes, 0),
    of(({ peer }) => peer.megabytes, 0),
  ];
  console.log(`| ${[name, ...cells].join(" | ")} |`);
}
