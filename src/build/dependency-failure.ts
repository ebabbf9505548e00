import { basePathOf } from "../formats/derived-path.ts";
import type { BuildFailure } from "../store/builder.ts";
import { BuildFault, cannotBuild } from "./fault.ts";
import type { Recipe } from "./recipes.ts";

/** Longer chains lose their middle. */
const LONGEST_CHAIN = 24;

/** Says of a derivation that it was not built for want of `causes`, and traces the way down to what really failed. */
export function dependencyFault(
  storeDir: string,
  { drvPath, derivation }: Recipe,
  causes: readonly BuildFailure[],
): BuildFault {
  const reason = `${causes.length} ${causes.length === 1 ? "dependency" : "dependencies"} failed`;
  const lines = cannotBuild(storeDir, drvPath, derivation, reason);
  const steps: BuildFailure[] = [];
  for (let step = causes[0]; step; step = step.causes?.[0]) steps.push(step);
  const message = [
    ...lines,
    "Chain:",
    `  ${drvPath}`,
    ...chainLines(steps),
    `The last of these is what failed: ${summaryOf(steps.at(-1)!)}`,
  ].join("\n");
  return new BuildFault("dependency-failed", message, {}, { causes });
}

function chainLines(steps: readonly BuildFailure[]): string[] {
  if (steps.length <= LONGEST_CHAIN) return steps.map(({ path }) => `  needs ${basePathOf(path)}`);
  const shown = LONGEST_CHAIN / 2;
  return [
    ...chainLines(steps.slice(0, shown)),
    `  ... ${steps.length - LONGEST_CHAIN} more ...`,
    ...chainLines(steps.slice(-shown)),
  ];
}

/** Its reason and its log command. The whole report is shown when it fails. */
function summaryOf({ error: { message } }: BuildFailure): string {
  const reason = /^Reason: (.*)$/m.exec(message)?.[1] ?? message.replace(/:?\n.*/s, "");
  return reason + (/\nFor full logs, run:\n.*/.exec(message)?.[0] ?? "");
}
