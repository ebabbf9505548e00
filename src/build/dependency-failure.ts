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
  const chain: string[] = [];
  let root: BuildFailure | undefined;
  for (let step = causes[0]; step; step = step.causes?.[0]) {
    chain.push(`  needs ${basePathOf(step.path)}`);
    root = step;
  }
  if (chain.length > LONGEST_CHAIN) {
    const hidden = chain.length - LONGEST_CHAIN;
    chain.splice(LONGEST_CHAIN / 2, hidden, `  ... ${hidden} more ...`);
  }
  const message = [
    ...lines,
    `Chain:`,
    `  ${drvPath}`,
    ...chain,
    `The last of these is what failed: ${summaryOf(root)}`,
  ].join("\n");
  return new BuildFault("dependency-failed", message, {}, { causes });
}

/** Its reason and its log command. The whole report is shown when it fails. */
function summaryOf(root: BuildFailure | undefined): string {
  const message = root?.error.message ?? "";
  const reason = /^Reason: (.*)$/m.exec(message)?.[1] ?? `${root?.status.replaceAll("-", " ")}.`;
  return reason + (/\nFor full logs, run:\n.*/.exec(message)?.[0] ?? "");
}
