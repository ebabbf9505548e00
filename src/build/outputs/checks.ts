import type { OutputChecks } from "../../formats/derivation-options.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { type StorePath, tryParseStorePath } from "../../formats/store-path.ts";
import { BuildFault } from "../fault.ts";
import type { Recipe } from "../recipes.ts";
import { closureWithin, totalSize } from "./closure-within.ts";

/** A build's outputs, and everything that they could refer to. */
export interface CheckedBuild {
  readonly storeDir: string;
  readonly recipe: Recipe;
  readonly outputs: ReadonlyMap<string, StorePath>;
  readonly infos: ReadonlyMap<StorePath, PathInfo>;
}

/** Holds one output to the limits that its derivation sets on its size and references. */
export function checkOutput(build: CheckedBuild, name: string, info: PathInfo): void {
  const checks = build.recipe.options.outputChecks.get(name);
  if (!checks) return;
  checkSize(`path '${info.path}'`, info.narSize, checks.maxSize);
  checkPaths(build, name, info.references, checks.allowedReferences, checks.disallowedReferences);
  if (!looksAtClosure(checks)) return;

  const closure = closureWithin(build.infos, info);
  checkSize(`closure of path '${info.path}'`, totalSize(closure), checks.maxClosureSize);
  const requisites = closure.map(({ path }) => path).filter((path) => checks.requiresItself || path !== info.path);
  checkPaths(build, name, requisites, checks.allowedRequisites, checks.disallowedRequisites);
}

function looksAtClosure({ maxClosureSize, allowedRequisites, disallowedRequisites }: OutputChecks): boolean {
  return [maxClosureSize, allowedRequisites, disallowedRequisites].some((limit) => limit !== undefined);
}

function checkSize(subject: string, size: number, limit = Number.POSITIVE_INFINITY): void {
  if (size > limit)
    throw new BuildFault("output-rejected", `${subject} is too large at ${size} bytes; limit is ${limit} bytes`);
}

function checkPaths(
  build: CheckedBuild,
  name: string,
  used: readonly StorePath[],
  allowed: readonly string[] | undefined,
  disallowed: readonly string[] = [],
): void {
  const resolve = (specs: readonly string[]): Set<StorePath> =>
    new Set(specs.map((spec) => pathFor(build, name, spec)));
  const [permitted, forbidden] = [allowed && resolve(allowed), resolve(disallowed)];
  const offenders = used.filter((path) => forbidden.has(path) || permitted?.has(path) === false).sort();
  if (offenders.length === 0) return;
  const headline = `output '${build.outputs.get(name)}' is not allowed to refer to the following paths:`;
  throw new BuildFault("output-rejected", [headline, ...offenders].join("\n  "));
}

function pathFor({ storeDir, recipe, outputs }: CheckedBuild, name: string, spec: string): StorePath {
  const path = tryParseStorePath(storeDir, spec) ?? outputs.get(spec);
  if (path) return path;
  const problem = `output check for '${name}' contains output name '${spec}', but this is not a valid output of this derivation`;
  throw new BuildFault(
    "output-rejected",
    `derivation '${recipe.drvPath}' ${problem}. (Valid outputs are [${recipe.select("all").join(", ")}].)`,
  );
}
