import { memoize, once } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { FirnError, isFirnError, whileDoing } from "../base/errors.ts";
import type { ContentAddress } from "../formats/content-address.ts";
import { type Derivation, type DerivationOutput, derivationKind, staticOutputPaths } from "../formats/derivation.ts";
import { type DerivationOptions, derivationOptions } from "../formats/derivation-options.ts";
import type { OutputsSpec } from "../formats/derived-path.ts";
import type { OutputId } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import { Derivations, readDerivation } from "../store/derivations.ts";
import type { Store } from "../store/store.ts";

/** A derivation, with what the scheduler keeps asking about it. */
export class Recipe {
  readonly drvPath: StorePath;
  readonly derivation: Derivation;
  readonly kind: DerivationOutput["kind"];
  /** Undefined where only building can tell. */
  readonly paths: ReadonlyMap<string, StorePath | undefined>;
  /** Made by resolving another, and so not in any store yet. */
  readonly resolved: boolean;
  readonly #options = once((): DerivationOptions => {
    try {
      return derivationOptions(this.derivation);
    } catch (error) {
      throw whileDoing(error, `while parsing derivation '${this.drvPath}'`);
    }
  });

  constructor(storeDir: string, drvPath: StorePath, derivation: Derivation, resolved = false) {
    this.drvPath = drvPath;
    this.derivation = derivation;
    this.kind = derivationKind(derivation);
    this.paths = staticOutputPaths(storeDir, derivation);
    this.resolved = resolved;
  }

  get options(): DerivationOptions {
    return this.#options();
  }

  get fixedAddress(): ContentAddress | undefined {
    const out = this.derivation.outputs.get("out");
    return out?.kind === "fixed" ? out.address : undefined;
  }

  /** Whether the builder may use the network, since its output is either checked or never reused. */
  get networked(): boolean {
    return this.kind === "fixed" || this.kind === "impure";
  }

  /** Whether Firn itself is the builder. */
  get builtIn(): boolean {
    return this.derivation.builder.startsWith("builtin:");
  }

  /** Whether its output paths follow from the derivation alone. */
  get hasStaticPaths(): boolean {
    return this.kind === "input-addressed" || this.kind === "fixed";
  }

  /** The names of the outputs, sorted. */
  select(outputs: OutputsSpec): readonly string[] {
    if (outputs === "all") return [...this.paths.keys()].sort();
    const unknown = outputs.find((name) => !this.paths.has(name));
    if (unknown === undefined) return outputs.toSorted();
    throw new FirnError(`derivation '${this.drvPath}' does not have output '${unknown}'`, {
      hint: `Its outputs are: ${this.select("all").join(", ")}.`,
    });
  }
}

/** The derivations of one request, each read once. */
export class Recipes {
  readonly store: Store;
  /** Where derivations and their sources are looked for first. */
  readonly evalStore: Store;
  readonly #context: Context;
  readonly #derivations: Derivations;
  readonly #recipes = new Map<StorePath, Recipe>();

  constructor(context: Context, store: Store, evalStore = store) {
    this.store = store;
    this.evalStore = evalStore;
    this.#context = context;
    this.#derivations = new Derivations(store, async (drvPath) => (await this.require(drvPath)).derivation);
  }

  /** Undefined if no store has the derivation, or not yet. */
  async find(drvPath: StorePath): Promise<Recipe | undefined> {
    return this.require(drvPath).catch((error) => {
      if (!isFirnError(error, "invalid-path")) throw error;
      return undefined;
    });
  }

  async require(drvPath: StorePath): Promise<Recipe> {
    const derivation = this.#recipes.get(drvPath)?.derivation ?? (await this.#read(drvPath));
    if (!this.#recipes.has(drvPath)) this.#recipes.set(drvPath, new Recipe(this.store.storeDir, drvPath, derivation));
    return this.#recipes.get(drvPath)!;
  }

  readonly #outputIds = memoize(
    (recipe: Recipe): Promise<Map<string, OutputId>> => this.#derivations.outputIds(recipe.derivation),
  );

  async outputId(recipe: Recipe, output: string): Promise<OutputId> {
    return (await this.#outputIds(recipe)).get(output)!;
  }

  /** An output's path, valid or not, if the derivation or an earlier build tells it. */
  async pathOf(recipe: Recipe, output: string): Promise<StorePath | undefined> {
    if (recipe.hasStaticPaths) return recipe.paths.get(output);
    const impure = recipe.kind === "impure";
    this.#context.settings.requireFeature(impure ? "impure-derivations" : "ca-derivations");
    return impure ? undefined : (await this.store.queryRealisation(await this.outputId(recipe, output)))?.outPath;
  }

  maySubstitute(recipe: Recipe): boolean {
    const { settings } = this.#context;
    if (!settings.get("substitute") || recipe.kind === "impure") return false;
    return settings.get("always-allow-substitutes") || recipe.options.allowSubstitutes;
  }

  async #read(drvPath: StorePath): Promise<Derivation> {
    try {
      return await readDerivation(this.evalStore, drvPath);
    } catch (error) {
      if (this.evalStore === this.store || !isFirnError(error, "invalid-path")) throw error;
      return readDerivation(this.store, drvPath);
    }
  }
}
