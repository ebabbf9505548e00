import { availableParallelism } from "node:os";
import { type Bytes, toBytes } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import type { Recipe } from "../recipes.ts";
import type { BuilderFiles } from "./builder-files.ts";

/** A home that does not exist, so that no build can come to depend on what is in one. */
export const NO_HOME = "/homeless-shelter";

/** Every variable that a builder starts with, as `name=value`. `directory` is the build directory as it sees it. */
export function builderEnvironment(
  context: Context,
  storeDir: string,
  recipe: Recipe,
  given: BuilderFiles,
  directory: string,
): Bytes[] {
  const cores = context.settings.get("cores") || availableParallelism();
  const top = toBytes(directory);
  const variables = new Map<string, string>([
    // The derivation may replace these four, and none of those after its own.
    ["PATH", "/path-not-set"],
    ["HOME", NO_HOME],
    ["NIX_STORE", toBytes(storeDir)],
    ["NIX_BUILD_CORES", String(cores)],
    ...given.variables,
    ...[...given.files].flatMap(([name, { variable }]) => (variable ? [[variable, `${top}/${name}`] as const] : [])),
    ...["NIX_BUILD_TOP", "TMPDIR", "TEMPDIR", "TMP", "TEMP", "PWD"].map((name) => [name, top] as const),
    ...(recipe.kind === "fixed" ? [["NIX_OUTPUT_CHECKED", "1"] as const] : []),
    ...(recipe.networked ? impureVariables(context, recipe) : []),
    ["NIX_LOG_FD", "2"],
    ["TERM", "xterm-256color"],
  ]);
  return [...variables.keys()].sort().map((name) => `${name}=${variables.get(name)}` as Bytes);
}

function impureVariables({ settings, env }: Context, { options }: Recipe): [string, string][] {
  const configured = settings.get("impure-env");
  if (Object.keys(configured).length > 0) settings.requireFeature("configurable-impure-env");
  const lookUp = (name: string): string =>
    [configured, env].find((source) => Object.hasOwn(source, name))?.[name] ?? "";
  return options.impureEnvVars.map((name) => [toBytes(name), toBytes(lookUp(name))]);
}
