import type { Events, Level } from "../base/events.ts";
import { printSize } from "../base/sizes.ts";
import { nameOf, type StorePath } from "../formats/store-path.ts";
import type { BuildPlan } from "../store/builder.ts";

/** Lists what will be built and fetched, in the words that scripts look for. */
export function reportPlan(events: Events, plan: BuildPlan, level: Level = "info"): void {
  const list = (heading: string, paths: readonly StorePath[]): void => {
    if (paths.length === 0) return;
    events.say(level, heading);
    for (const path of paths) events.say(level, `  ${path}`);
  };
  const sizes = `${printSize(plan.downloadSize)} download, ${printSize(plan.narSize)} unpacked`;
  list(`${these(plan.willBuild, "derivation")} will be built:`, plan.willBuild);
  list(`${these(plan.willSubstitute, "path")} will be fetched (${sizes}):`, plan.willSubstitute.toSorted(byName));
  list("don't know how to build these paths:", plan.unknown);
}

function these(paths: readonly StorePath[], noun: string): string {
  return paths.length === 1 ? `this ${noun}` : `these ${paths.length} ${noun}s`;
}

function byName(a: StorePath, b: StorePath): number {
  return `${nameOf(a)} ${a}` < `${nameOf(b)} ${b}` ? -1 : 1;
}
