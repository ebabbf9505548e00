import { settleAll } from "../base/concurrency.ts";
import type { PlannedWork } from "../base/events.ts";
import type { ContentAddress } from "../formats/content-address.ts";
import type { DerivedPath, OutputsSpec } from "../formats/derived-path.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildPlan } from "../store/builder.ts";
import { referencesFirst } from "../store/closure.ts";
import { isValidPath } from "../store/queries.ts";
import type { Offers } from "./offers.ts";
import type { Recipe, Recipes } from "./recipes.ts";

export interface Plan extends BuildPlan {
  /** The same as a graph, for the display. */
  readonly work: PlannedWork;
}

/** Works out what building some paths would take, and changes nothing. */
export async function makePlan(recipes: Recipes, offers: Offers, paths: readonly DerivedPath[]): Promise<Plan> {
  const planner = new Planner(recipes, offers);
  await settleAll(
    paths.map((path) =>
      path.kind === "opaque" ? planner.path(path.path) : planner.outputs(path.drvPath, path.outputs),
    ),
  );
  return planner.finish();
}

/** Each step is taken by its first caller alone, and later ones do not wait for it, so a cycle cannot stall it. */
class Planner {
  readonly #recipes: Recipes;
  readonly #offers: Offers;
  readonly #seen = new Set<string>();
  readonly #builds = new Map<StorePath, Recipe>();
  readonly #downloads = new Map<StorePath, PathInfo>();
  readonly #unknown = new Set<StorePath>();
  /** For each derivation that is not built, its outputs that are downloaded instead. */
  readonly #downloadsFor = new Map<StorePath, StorePath[]>();

  constructor(recipes: Recipes, offers: Offers) {
    this.#recipes = recipes;
    this.#offers = offers;
  }

  async path(path: StorePath, address?: ContentAddress): Promise<void> {
    if (!this.#isNew(path) || (await isValidPath(this.#recipes.store, path))) return;
    const offer = await this.#offers.best(path, address);
    if (offer) this.#downloads.set(path, offer.info);
    else this.#unknown.add(path);
    await settleAll(offer?.info.references.map((reference) => this.path(reference)) ?? []);
  }

  async outputs(drvPath: StorePath, outputs: OutputsSpec): Promise<void> {
    if (!this.#isNew(`${drvPath}^${outputs}`)) return;
    const recipe = await this.#recipes.find(drvPath);
    if (!recipe) return this.path(drvPath);
    const sources = await settleAll(recipe.select(outputs).map((output) => this.#sourceOf(recipe, output)));
    if (sources.includes("build")) return this.#build(recipe);
    const downloads = sources.filter((source): source is StorePath => source !== "valid");
    this.#downloadsFor.set(drvPath, [...(this.#downloadsFor.get(drvPath) ?? []), ...downloads]);
    await settleAll(downloads.map((path) => this.path(path, recipe.fixedAddress)));
  }

  finish(): Plan {
    const inputsOf = (drvPath: StorePath): StorePath[] => [...this.#builds.get(drvPath)!.derivation.inputDrvs.keys()];
    const needsOf = (drvPath: StorePath): StorePath[] =>
      inputsOf(drvPath).flatMap((input) =>
        this.#builds.has(input) ? [input] : [...new Set(this.#downloadsFor.get(input))],
      );
    const willBuild = referencesFirst(this.#builds.keys(), inputsOf);
    const willSubstitute = [...this.#downloads.keys()].sort();
    const infos = [...this.#downloads.values()];
    const sizes = {
      downloadSize: infos.reduce((sum, { download }) => sum + (download?.fileSize ?? 0), 0),
      narSize: infos.reduce((sum, { narSize }) => sum + narSize, 0),
    };
    const builds = willBuild.map((drvPath) => ({ drvPath, needs: needsOf(drvPath) }));
    const work = { builds, substitutions: willSubstitute, ...sizes };
    return { willBuild, willSubstitute, unknown: [...this.#unknown].sort(), ...sizes, work };
  }

  /** A path is one to download. */
  async #sourceOf(recipe: Recipe, output: string): Promise<"valid" | "build" | StorePath> {
    const known = await this.#recipes.pathOf(recipe, output);
    if (known && (await isValidPath(this.#recipes.store, known))) return "valid";
    if (!this.#recipes.maySubstitute(recipe)) return "build";
    const path = known ?? (await this.#offers.realisation(await this.#recipes.outputId(recipe, output)))?.outPath;
    if (!path) return "build";
    if (!known && (await isValidPath(this.#recipes.store, path))) return "valid";
    return (await this.#offers.best(path, recipe.fixedAddress)) ? path : "build";
  }

  async #build(recipe: Recipe): Promise<void> {
    if (this.#builds.has(recipe.drvPath)) return;
    this.#builds.set(recipe.drvPath, recipe);
    await settleAll([...recipe.derivation.inputDrvs].map(([drvPath, outputs]) => this.outputs(drvPath, outputs)));
  }

  #isNew(key: string): boolean {
    return !this.#seen.has(key) && this.#seen.add(key).size > 0;
  }
}
