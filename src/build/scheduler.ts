import { memoize, settleAll } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { FirnError } from "../base/errors.ts";
import type { Derivation } from "../formats/derivation.ts";
import { built, type DerivedPath, type OutputsSpec, opaque, printDerivedPath } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildMode, BuildResult, BuildSuccess } from "../store/builder.ts";
import { closureOf } from "../store/closure.ts";
import type { Store } from "../store/store.ts";
import { dependencyFault } from "./dependency-failure.ts";
import type { Dispatcher } from "./dispatcher.ts";
import { type Download, Downloads } from "./downloads.ts";
import { BuildFault } from "./fault.ts";
import type { Integrity } from "./integrity.ts";
import type { Offers } from "./offers.ts";
import { recordRealisations } from "./realisations.ts";
import { Recipe, type Recipes } from "./recipes.ts";
import { directInputs, type InputOutputs, resolveDerivation, resolvedPath } from "./resolve.ts";
import type { Verdicts } from "./verdicts.ts";

/** How outputs came to be valid. */
export type Achievement = Omit<BuildSuccess, "ok" | "path">;

export interface SchedulerParts {
  readonly context: Context;
  readonly recipes: Recipes;
  readonly offers: Offers;
  readonly integrity: Integrity;
  readonly dispatcher: Dispatcher;
  readonly verdicts: Verdicts;
}

/**
 * Makes paths valid, in one mode, by the cheapest way that works: they are there, or are downloaded, or are built.
 * Each goal is a promise that is made once, so the graph of work is the graph of who awaits whom.
 */
export class Scheduler {
  readonly #parts: SchedulerParts;
  readonly #store: Store;
  readonly #mode: BuildMode;
  readonly #downloads: Downloads;
  /** `--rebuild` applies only to what was asked for. */
  readonly #forInputs: Scheduler;
  readonly #goals = new Map<string, Promise<BuildResult>>();
  readonly #resolved = new Map<StorePath, Recipe>();

  constructor(parts: SchedulerParts, mode: BuildMode) {
    this.#parts = parts;
    this.#store = parts.recipes.store;
    this.#mode = mode;
    this.#forInputs = mode === "check" ? new Scheduler(parts, "normal") : this;
    this.#downloads =
      mode === "check" ? this.#forInputs.#downloads : new Downloads(parts.context, this.#store, parts.offers);
  }

  realise(path: DerivedPath): Promise<BuildResult> {
    const key = printDerivedPath(path);
    if (!this.#goals.has(key)) {
      const work = path.kind === "opaque" ? this.#path(path.path) : this.#outputsOf(path.drvPath, path.outputs);
      this.#goals.set(key, this.#parts.verdicts.judge(path, work));
    }
    return this.#goals.get(key)!;
  }

  realiseGiven(drvPath: StorePath, derivation: Derivation): Promise<BuildResult> {
    const work = async (): Promise<Achievement> => {
      const recipe = new Recipe(this.#store.storeDir, drvPath, derivation);
      return this.#outputs(recipe, recipe.select("all"));
    };
    return this.#parts.verdicts.judge(built(drvPath), work());
  }

  async #path(path: StorePath): Promise<Achievement> {
    const state = await this.#parts.integrity.stateOf(path, this.#mode);
    if (state === "sound") return { status: "already-valid", outputs: new Map() };
    const repair = state === "damaged";
    const download = await this.#downloads.fetch(path, { repair });
    if (isDone(download)) return { status: download.status, outputs: new Map() };
    if (repair) return this.#rebuild(path);
    throw downloadFault(path, download);
  }

  async #outputsOf(drvPath: StorePath, outputs: OutputsSpec): Promise<Achievement> {
    const { recipes } = this.#parts;
    await recipes.evalStore.protect([drvPath]);
    if (!(await recipes.find(drvPath)) && !isDone(await this.#downloads.fetch(drvPath))) {
      throw new BuildFault(
        "misc-failure",
        `failed to obtain derivation of '${printDerivedPath(built(drvPath, outputs))}'`,
      );
    }
    const recipe = await recipes.require(drvPath);
    return this.#outputs(recipe, recipe.select(outputs));
  }

  async #outputs(recipe: Recipe, names: readonly string[]): Promise<Achievement> {
    const { context, recipes } = this.#parts;
    const found = await this.#withoutBuilding(recipe, names);
    if (found && this.#mode === "repair") await this.#repairClosure(recipe, found.outputs);
    if (!found && this.#mode === "check" && recipe.kind !== "impure") {
      const hint = "Build it first without '--rebuild' or '--check', or use '--repair' if it is damaged.";
      throw new FirnError(`some outputs of '${recipe.drvPath}' are not valid, so checking is not possible`, { hint });
    }
    const achieved = found && this.#mode !== "check" ? found : await this.#byBuilding(recipe, names);
    const outputs = new Map(names.map((name) => [name, achieved.outputs.get(name)!]));
    return { ...achieved, outputs, realisations: await recordRealisations(context, recipes, recipe, outputs) };
  }

  /** Undefined if one of the outputs is neither there nor to be downloaded. */
  async #withoutBuilding(recipe: Recipe, names: readonly string[]): Promise<Achievement | undefined> {
    const { context } = this.#parts;
    const found = await settleAll(names.map((name) => this.#findOutput(recipe, name)));
    if (found.some((each) => each?.download.status === "failed") && !context.settings.get("fallback")) {
      const hint = "Try again, or use '--fallback' to build it from source.";
      throw new BuildFault(
        "transient-failure",
        `some substitutes for the outputs of derivation '${recipe.drvPath}' failed`,
        { hint },
      );
    }
    if (!found.every((each) => each && isDone(each.download))) return undefined;
    const status = found.some((each) => each?.download.status === "substituted") ? "substituted" : "already-valid";
    return { status, outputs: new Map(names.map((name, index) => [name, found[index]!.path])) };
  }

  async #findOutput(recipe: Recipe, name: string): Promise<{ path: StorePath; download: Download } | undefined> {
    const { recipes, integrity, offers } = this.#parts;
    const known = await recipes.pathOf(recipe, name);
    const state = known && (await integrity.stateOf(known, this.#mode));
    if (known && state === "sound") return { path: known, download: { status: "already-valid" } };
    if (!recipes.maySubstitute(recipe)) return undefined;
    const offered = known ? undefined : await offers.realisation(await recipes.outputId(recipe, name));
    const path = known ?? offered?.outPath;
    if (!path) return undefined;
    const download = await this.#downloads.fetch(path, { address: recipe.fixedAddress, repair: state === "damaged" });
    if (offered && isDone(download)) await this.#store.addRealisation(offered, { checkSignatures: false });
    return { path, download };
  }

  async #byBuilding(recipe: Recipe, names: readonly string[]): Promise<Achievement> {
    const resolved = await this.#resolution(recipe);
    if (!resolved) return this.#build(recipe);
    const achieved = await this.#outputs(resolved, names);
    return achieved.status === "already-valid" ? { ...achieved, status: "resolves-to-already-valid" } : achieved;
  }

  /** The recipe to follow instead, where this one depends on paths that only building its inputs could tell. */
  readonly #resolution = memoize(async (recipe: Recipe): Promise<Recipe | undefined> => {
    const { context, recipes } = this.#parts;
    const inputs = await this.#inputs(recipe);
    const inputRecipes = await settleAll([...inputs.keys()].map((drvPath) => recipes.require(drvPath)));
    if (inputs.size === 0 || [recipe, ...inputRecipes].every(({ hasStaticPaths }) => hasStaticPaths)) return undefined;
    const { storeDir } = this.#store;
    const derivation = resolveDerivation(storeDir, recipe.derivation, inputs);
    const drvPath = resolvedPath(storeDir, derivation);
    context.events.say("info", `resolved derivation: '${recipe.drvPath}' -> '${drvPath}'...`);
    if (!this.#resolved.has(drvPath)) this.#resolved.set(drvPath, new Recipe(storeDir, drvPath, derivation, true));
    return this.#resolved.get(drvPath);
  });

  readonly #inputs = memoize(async (recipe: Recipe): Promise<InputOutputs> => {
    const wanted = [...recipe.derivation.inputDrvs];
    for (const [drvPath] of recipe.networked ? [] : wanted) {
      if ((await this.#parts.recipes.find(drvPath))?.kind !== "impure") continue;
      throw new FirnError(`pure derivation '${recipe.drvPath}' depends on impure derivation '${drvPath}'`);
    }
    const results = await this.#dependOn(
      recipe,
      wanted.map(([drvPath, outputs]) => built(drvPath, outputs)),
    );
    return new Map(wanted.map(([drvPath], index) => [drvPath, results[index]!.outputs]));
  });

  readonly #build = memoize(async (recipe: Recipe): Promise<Achievement> => {
    const { context, recipes, dispatcher } = this.#parts;
    const { inputSrcs } = recipe.derivation;
    if (recipes.evalStore !== this.#store) {
      const { copyClosure } = await import("../store/copy.ts");
      await copyClosure(context, recipes.evalStore, this.#store, [
        ...(await recipes.evalStore.queryValidPaths(inputSrcs)),
      ]);
    }
    await this.#dependOn(recipe, inputSrcs.map(opaque));
    return dispatcher.build(recipe, directInputs(recipe.derivation, await this.#inputs(recipe)), this.#mode);
  });

  async #dependOn(recipe: Recipe, paths: readonly DerivedPath[]): Promise<BuildSuccess[]> {
    const { context, verdicts } = this.#parts;
    const results = await settleAll(paths.map(async (path) => verdicts.announce(await this.#forInputs.realise(path))));
    const causes = results.filter((result) => !result.ok).filter(({ status }) => status !== "cancelled");
    if (causes.length > 0) throw dependencyFault(this.#store.storeDir, recipe, causes);
    context.signal.throwIfAborted();
    return results.filter((result) => result.ok);
  }

  async #repairClosure(recipe: Recipe, outputs: ReadonlyMap<string, StorePath>): Promise<void> {
    const { context, integrity } = this.#parts;
    const damaged: StorePath[] = [];
    for (const path of (await closureOf(this.#store, outputs.values())).keys()) {
      if ((await integrity.stateOf(path, "repair")) === "sound") continue;
      context.events.warn(`found corrupted or missing path '${path}' in the output closure of '${recipe.drvPath}'`);
      damaged.push(path);
    }
    await this.#dependOn(recipe, damaged.map(opaque));
  }

  /** Repairs a path by building any derivation that produces it. */
  async #rebuild(path: StorePath): Promise<Achievement> {
    const { recipes } = this.#parts;
    const deriver = (await this.#store.queryPathInfo(path))?.deriver;
    for (const drvPath of [...(deriver ? [deriver] : []), ...((await this.#store.index?.queryDerivers(path)) ?? [])]) {
      const recipe = await recipes.find(drvPath);
      if (recipe && recipe.kind !== "impure")
        return { ...(await this.#byBuilding(recipe, recipe.select("all"))), outputs: new Map() };
    }
    const hint = "No substituter has it, and its derivation is not in the store.";
    throw new BuildFault("no-substituters", `cannot repair path '${path}'`, { hint });
  }
}

function isDone(download: Download): download is Download & { status: "already-valid" | "substituted" } {
  return download.status === "already-valid" || download.status === "substituted";
}

function downloadFault(path: StorePath, download: Download): BuildFault {
  const headline = `path '${path}' is required, but there is no substituter that can build it`;
  if (download.status === "failed")
    return new BuildFault("transient-failure", `cannot download '${path}': ${download.error.message.split("\n")[0]}`);
  const isIndirect = download.status === "unavailable" && download.missing !== path;
  return new BuildFault("no-substituters", headline, {
    hint: isIndirect ? `It refers to '${download.missing}', which none has.` : undefined,
  });
}
