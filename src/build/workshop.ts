import { settleAll } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import type { Derivation } from "../formats/derivation.ts";
import { built, type DerivedPath } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildMode, BuildResult } from "../store/builder.ts";
import type { Store } from "../store/store.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Integrity } from "./integrity.ts";
import { Offers } from "./offers.ts";
import { makePlan, type Plan } from "./planner.ts";
import type { Recipes } from "./recipes.ts";
import { Scheduler } from "./scheduler.ts";
import { Substituters } from "./substituters.ts";
import { Verdicts } from "./verdicts.ts";
import { Workers } from "./workers.ts";

/** What one store's requests share, and the putting together of the parts that each has to itself. */
export class Workshop {
  readonly #context: Context;
  readonly #store: Store;
  readonly #substituters: Substituters;
  readonly #workers: Workers;
  readonly #surveys = new WeakMap<Recipes, { offers: Offers; plan?: Promise<Plan> }>();

  constructor(context: Context, store: Store) {
    this.#context = context;
    this.#store = store;
    this.#substituters = new Substituters(context);
    this.#workers = new Workers(context, store);
  }

  plan(recipes: Recipes, paths: readonly DerivedPath[]): Promise<Plan> {
    const survey = this.#surveyFor(recipes);
    survey.plan ??= makePlan(recipes, survey.offers, paths);
    return survey.plan;
  }

  async build(recipes: Recipes, paths: readonly DerivedPath[], mode: BuildMode): Promise<BuildResult[]> {
    const { work, willSubstitute } = await this.plan(recipes, paths);
    if (work.builds.length + willSubstitute.length > 0) this.#context.events.emit({ type: "plan", plan: work });
    // All at once, rather than each as its turn comes.
    await this.#store.protect(willSubstitute);
    return this.#run(recipes, paths, mode, (scheduler) => paths.map((path) => scheduler.realise(path)));
  }

  async buildDerivation(
    recipes: Recipes,
    drvPath: StorePath,
    derivation: Derivation,
    mode: BuildMode,
  ): Promise<BuildResult> {
    const [result] = await this.#run(recipes, [built(drvPath)], mode, (scheduler) => [
      scheduler.realiseGiven(drvPath, derivation),
    ]);
    return result!;
  }

  async close(): Promise<void> {
    await settleAll([this.#substituters.close(), this.#workers.close()]);
  }

  async #run(
    recipes: Recipes,
    paths: readonly DerivedPath[],
    mode: BuildMode,
    start: (scheduler: Scheduler) => Promise<BuildResult>[],
  ): Promise<BuildResult[]> {
    const verdicts = new Verdicts(this.#context, paths);
    const { context } = verdicts;
    const { offers } = this.#surveyFor(recipes);
    const integrity = new Integrity(context, this.#store);
    const dispatcher = new Dispatcher(context, recipes, integrity, this.#workers);
    try {
      const scheduler = new Scheduler({ context, recipes, offers, integrity, dispatcher, verdicts }, mode);
      return verdicts.conclude(await settleAll(start(scheduler)));
    } finally {
      verdicts.close();
      dispatcher.close();
    }
  }

  #surveyFor(recipes: Recipes): { offers: Offers; plan?: Promise<Plan> } {
    if (!this.#surveys.has(recipes))
      this.#surveys.set(recipes, { offers: new Offers(this.#context, this.#store, this.#substituters) });
    return this.#surveys.get(recipes)!;
  }
}
