import { FirnError } from "../base/errors.ts";
import type { Level } from "../base/events.ts";
import { BuildError, type ExitStyle, successesOf } from "../build/failure.ts";
import { reportPlan } from "../build/plan-report.ts";
import { pathsOf } from "../build/result-paths.ts";
import type { DerivedPath } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildMode, BuildPlan, BuildResult, BuildSuccess } from "../store/builder.ts";
import { Derivations } from "../store/derivations.ts";
import type { Installable } from "./installable.ts";
import { type Resolved, resolve } from "./resolve.ts";
import type { Session } from "./session.ts";

/** A path to build, and if evaluation gave it, how. */
export type Target = Pick<Resolved, "path" | "origin">;

export interface BuildSettings {
  readonly mode?: BuildMode | undefined;
  readonly exitStyle?: ExitStyle;
}

export type Built<T extends Target = Resolved> = T & { readonly result: BuildSuccess };

/** The one road from installables to paths in the store. Fails unless all of them build. */
export async function build(
  session: Session,
  installables: readonly Installable[],
  settings?: BuildSettings,
): Promise<Built[]> {
  return buildTargets(session, await resolve(session, installables), settings);
}

export async function buildTargets<T extends Target>(
  session: Session,
  targets: readonly T[],
  { mode, exitStyle = "plain" }: BuildSettings = {},
): Promise<Built<T>[]> {
  const results = await attemptBuild(
    session,
    targets.map(({ path }) => path),
    mode,
  );
  try {
    const successes = successesOf(session.events, results, exitStyle);
    return targets.map((target, index) => ({ ...target, result: successes[index] as BuildSuccess }));
  } catch (error) {
    if (!(error instanceof BuildError && error.rootCauses.some(({ hashMismatch }) => hashMismatch))) throw error;
    throw await (await import("./wrong-hashes.ts")).withHashLocations(session, targets, error);
  }
}

/** A result for each path, failures included. */
export async function attemptBuild(
  session: Session,
  paths: readonly DerivedPath[],
  mode?: BuildMode,
): Promise<BuildResult[]> {
  if (paths.length === 0) return [];
  if (session.settings.get("print-missing")) await showPlan(session, paths, "info");
  const options = { mode: session.options.repair ? "repair" : mode, evalStore: await session.evalStore() };
  return (await session.builder()).build(paths, options);
}

/** Says what building would take, and builds nothing. */
export async function showPlan(session: Session, paths: readonly DerivedPath[], level: Level): Promise<BuildPlan> {
  const plan = await (await session.builder()).plan(paths, { evalStore: await session.evalStore() });
  reportPlan(session.events, plan, level);
  return plan;
}

export function builtPaths(built: readonly Built<Target>[]): StorePath[] {
  return built.flatMap(({ result }) => pathsOf(result));
}

/** The wanted outputs of a derivation, built or not. Undefined where only building can tell. */
export async function expectedOutputs(
  session: Session,
  { drvPath, outputs }: Extract<DerivedPath, { kind: "built" }>,
): Promise<Map<string, StorePath | undefined>> {
  const all = await new Derivations(await session.evalStore()).outputPaths(drvPath, await session.store());
  const missing = outputs === "all" ? undefined : outputs.find((name) => !all.has(name));
  if (missing) throw new FirnError(`derivation '${drvPath}' does not have an output named '${missing}'`);
  return new Map([...all].filter(([name]) => outputs === "all" || outputs.includes(name)));
}

/** The paths that installables stand for. Nothing is built, substituted or protected, so they may not be valid. */
export async function toStorePaths(session: Session, installables: readonly Installable[]): Promise<StorePath[]> {
  const paths: StorePath[] = [];
  for (const { path } of await resolve(session, installables)) {
    if (path.kind === "opaque") paths.push(path.path);
    else
      for (const [name, output] of await expectedOutputs(session, path))
        paths.push(output ?? unbuilt(path.drvPath, name));
  }
  return paths;
}

function unbuilt(drvPath: StorePath, output: string): never {
  throw new FirnError(`cannot operate on output '${output}' of the unbuilt derivation '${drvPath}'`, {
    hint: "Its path depends on its contents. Build it first.",
  });
}
