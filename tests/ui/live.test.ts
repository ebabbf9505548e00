import { expect, test } from "vitest";
import type { FirnEvent } from "../../src/base/events.ts";
import { Progress } from "../../src/ui/live/progress.ts";
import { rowsOf } from "../../src/ui/live/rows.ts";
import { summaryText, totalsText } from "../../src/ui/live/totals.ts";
import { drawTree } from "../../src/ui/live/tree-view.tsx";
import { styleFor } from "../../src/ui/style.ts";

const MIB = 1 << 20;
const path = (name: string) => `/nix/store/${"a".repeat(32)}-${name}`;
const build = (id: number, name: string): FirnEvent => ({
  type: "start",
  id,
  activity: { kind: "build", drvPath: path(name) },
});

function plan(needs: Record<string, string[]>, substitutions: string[] = []): FirnEvent {
  const builds = Object.entries(needs).map(([name, inputs]) => ({ drvPath: path(name), needs: inputs.map(path) }));
  return {
    type: "plan",
    plan: { builds, substitutions: substitutions.map(path), downloadSize: 8 * MIB, narSize: 30 * MIB },
  };
}

function replay(events: FirnEvent[]) {
  const progress = new Progress(0);
  for (const event of events) progress.apply(event, 1000);
  return progress;
}

function frame(progress: Progress, columns: number, height: number) {
  const totals = totalsText(progress, 3000, MIB);
  return drawTree({ rows: rowsOf(progress, 3000, height), totals, columns, style: styleFor(false) });
}

const BUSY: FirnEvent[] = [
  plan({ "app.drv": ["lib.drv", "docs.drv", "gcc"], "lib.drv": ["gen.drv"], "docs.drv": ["gcc"], "gen.drv": [] }, [
    "gcc",
  ]),
  build(1, "gen.drv"),
  { type: "stop", id: 1, failed: false },
  build(2, "lib.drv"),
  { type: "phase", id: 2, phase: "buildPhase" },
  { type: "log", id: 2, line: "\x1b]0;title\x07cc -c \x1b[1mmain.c\t-o main.o" },
  { type: "log", id: 2, line: "" },
  { type: "start", id: 3, activity: { kind: "substitute", path: path("gcc"), store: "https://cache" } },
  {
    type: "start",
    id: 5,
    parent: 3,
    activity: { kind: "copy", path: path("gcc"), from: "https://cache", to: "local" },
  },
  { type: "start", id: 4, parent: 5, activity: { kind: "download", url: "https://cache/gcc.nar" } },
  { type: "progress", id: 4, done: 2 * MIB, expected: 8 * MIB },
  { type: "progress", id: 5, done: 9 * MIB, expected: 30 * MIB },
];

test("the tree shows each derivation below what needs it, with phase, time, last line, bytes and rate", () => {
  expect(frame(replay(BUSY), 79, 20)).toEqual([
    "○ app        waiting for 3",
    "├─ ○ docs    waiting for 1",
    "├─ ↓ gcc     2.0/8.0 MiB at 1.0 MiB/s",
    "└─ ● lib     2s buildPhase  cc -c main.c -o main.o",
    "   └─ ✓ gen  0s",
    "1/4 built · 0/1 fetched · 9.0/30.0 MiB at 1.0 MiB/s · 3s",
  ]);
});

test("a low window keeps what is running", () => {
  const names = (height: number) => rowsOf(replay(BUSY), 3000, height).map(({ name }) => name);
  expect([names(3), names(2), names(1)]).toEqual([["app", "gcc", "lib"], ["gcc", "lib"], ["and 2 more"]]);
});

test("no line is wider than the window", () => {
  for (const columns of [4, 12, 30, 45]) {
    const lines = frame(replay(BUSY), columns, 20);
    expect(lines).toHaveLength(6);
    expect(Math.max(...lines.map(({ length }) => length))).toBeLessThanOrEqual(columns);
  }
});

test("a chain of ten thousand derivations shows its running end", () => {
  const chain = Object.fromEntries(Array.from({ length: 10_000 }, (_, n) => [`n${n}.drv`, [`n${n + 1}.drv`]]));
  expect(rowsOf(replay([plan(chain), build(1, "n9999.drv")]), 3000, 20).map(({ name }) => name)).toEqual(["n9999"]);
});

test("the summary counts what was done, and out of how much if the work was cut short", () => {
  const progress = replay([...BUSY, { type: "stop", id: 4, failed: false }, { type: "stop", id: 3, failed: false }]);
  expect(summaryText(progress, 65_000, true)).toBe("built 1 derivation and fetched 1 path (9.0 MiB) in 1m05s");
  expect(summaryText(progress, 2000, false)).toBe("built 1 of 4 derivations and fetched 1 of 1 path (9.0 MiB) in 2s");
});
