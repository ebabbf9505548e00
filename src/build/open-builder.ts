import { once } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import type { Derivation } from "../formats/derivation.ts";
import type { DerivedPath } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Builder, BuildMode, BuildOptions, BuildPlan, BuildResult, BuildSuccess } from "../store/builder.ts";
import type { Store } from "../store/store.ts";
import { Recipes } from "./recipes.ts";
import type { Workshop } from "./workshop.ts";

export interface OpenBuilder extends Builder {
  /** Closes the connections to substituters and other machines. The store stays open. */
  close(): Promise<void>;
}

const NOTHING_TO_DO: BuildPlan = { willBuild: [], willSubstitute: [], unknown: [], downloadSize: 0, narSize: 0 };

/** What builds for a store: the other end of its connection if it has one, and otherwise this process. */
export function openBuilder(context: Context, store: Store): OpenBuilder {
  const { builder } = store;
  if (!builder) return new OwnBuilder(context, store);
  return {
    plan: (paths, options) => builder.plan(paths, options),
    build: (paths, options) => builder.build(paths, options),
    buildDerivation: (drvPath, derivation, mode) => builder.buildDerivation(drvPath, derivation, mode),
    close: async () => {},
  };
}

/** Answers by itself when all is valid, and loads the scheduler only when there is work. */
class OwnBuilder implements OpenBuilder {
  readonly #context: Context;
  readonly #store: Store;
  /** So that building the very list that was just planned repeats none of the looking up. */
  readonly #planned = new WeakMap<readonly DerivedPath[], Recipes>();
  #opened: Workshop | undefined;

  constructor(context: Context, store: Store) {
    this.#context = context;
    this.#store = store;
  }

  async plan(paths: readonly DerivedPath[], { evalStore }: BuildOptions = {}): Promise<BuildPlan> {
    const recipes = new Recipes(this.#context, this.#store, evalStore);
    this.#planned.set(paths, recipes);
    return (await alreadyValid(recipes, paths)) ? NOTHING_TO_DO : (await this.#workshop()).plan(recipes, paths);
  }

  async build(
    paths: readonly DerivedPath[],
    { mode = "normal", evalStore = this.#store }: BuildOptions = {},
  ): Promise<BuildResult[]> {
    const planned = this.#planned.get(paths);
    const recipes = planned?.evalStore === evalStore ? planned : new Recipes(this.#context, this.#store, evalStore);
    this.#planned.delete(paths);
    // With content-addressed derivations on, even valid outputs need their realisations recorded.
    const mayBeDone = mode === "normal" && !this.#context.settings.hasFeature("ca-derivations");
    const done = mayBeDone ? await alreadyValid(recipes, paths, true) : undefined;
    return done ?? (await this.#workshop()).build(recipes, paths, mode);
  }

  async buildDerivation(drvPath: StorePath, derivation: Derivation, mode: BuildMode = "normal"): Promise<BuildResult> {
    return (await this.#workshop()).buildDerivation(new Recipes(this.#context, this.#store), drvPath, derivation, mode);
  }

  async close(): Promise<void> {
    await this.#opened?.close();
  }

  readonly #workshop = once(async (): Promise<Workshop> => {
    this.#opened = new (await import("./workshop.ts")).Workshop(this.#context, this.#store);
    return this.#opened;
  });
}

/** The results, if every path is known without building and is valid. */
async function alreadyValid(
  recipes: Recipes,
  paths: readonly DerivedPath[],
  protect = false,
): Promise<BuildSuccess[] | undefined> {
  const results: BuildSuccess[] = [];
  const needed = new Set<StorePath>();
  for (const path of paths) {
    const outputs = new Map<string, StorePath>();
    results.push({ ok: true, status: "already-valid", path, outputs });
    if (path.kind === "opaque") {
      needed.add(path.path);
      continue;
    }
    const recipe = await recipes.find(path.drvPath);
    if (!recipe?.hasStaticPaths) return undefined;
    for (const name of recipe.select(path.outputs)) outputs.set(name, recipe.paths.get(name)!);
    for (const output of outputs.values()) needed.add(output);
  }
  if (protect) await recipes.store.protect([...needed]);
  return (await recipes.store.queryValidPaths([...needed])).size === needed.size ? results : undefined;
}
