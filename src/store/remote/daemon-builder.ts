import { settleAll } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import type { Derivation } from "../../formats/derivation.ts";
import { built, type DerivedPath, printDerivedPath } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { WORKER_OPERATIONS as OPS } from "../../formats/wire/worker.ts";
import type { Builder, BuildMode, BuildOptions, BuildPlan, BuildResult } from "../builder.ts";
import { copyClosure } from "../copy.ts";
import { readDerivation } from "../derivations.ts";
import type { Store } from "../store.ts";
import { failureFrom, fromWire } from "./build-results.ts";
import type { DaemonClient } from "./daemon-client.ts";

/** Has a daemon build. */
export class DaemonBuilder implements Builder {
  readonly #context: Context;
  readonly #store: Store;
  readonly #client: DaemonClient;
  #lastPlan: { readonly of: string; readonly plan: BuildPlan } | undefined;

  constructor(context: Context, store: Store, client: DaemonClient) {
    this.#context = context;
    this.#store = store;
    this.#client = client;
  }

  async plan(paths: readonly DerivedPath[], options: BuildOptions = {}): Promise<BuildPlan> {
    await sendDerivations(this.#context, this.#store, paths, options);
    const plan = await this.#client.run(OPS.plan, paths);
    this.#lastPlan = { of: summary(paths), plan };
    return plan;
  }

  async build(paths: readonly DerivedPath[], options: BuildOptions = {}): Promise<BuildResult[]> {
    if (paths.length === 0) return [];
    await sendDerivations(this.#context, this.#store, paths, options);
    if (this.#lastPlan?.of === summary(paths)) await this.#announce(this.#lastPlan.plan, options.evalStore);
    const replies = await this.#client.run(OPS.buildWithResults, { paths, mode: options.mode ?? "normal" });
    const results = new Map(replies.map(({ path, result }) => [printDerivedPath(path), result]));
    return settleAll(
      paths.map(async (path) => {
        const result = results.get(printDerivedPath(path));
        // A daemon says nothing of what it dropped after a failure.
        if (!result) return { path, ...failureFrom("cancelled", `'${printDerivedPath(path)}' was not built`) };
        return this.#completed(fromWire(path, result));
      }),
    );
  }

  async buildDerivation(drvPath: StorePath, derivation: Derivation, mode: BuildMode = "normal"): Promise<BuildResult> {
    return fromWire(
      built(drvPath),
      await this.#client.run(OPS.buildDerivation, { build: { drvPath, derivation }, mode }),
    );
  }

  /** Some daemons leave out the outputs that they did not have to build. */
  async #completed(result: BuildResult): Promise<BuildResult> {
    const { path } = result;
    if (!result.ok || path.kind === "opaque") return result;
    const realisations = this.#context.settings.hasFeature("ca-derivations") ? (result.realisations ?? []) : [];
    if (path.outputs !== "all" && result.outputs.size === path.outputs.length) return { ...result, realisations };
    const outputs = new Map<string, StorePath>();
    for (const [name, recorded] of await this.#client.ask(OPS.queryOutputs, path.drvPath)) {
      const output = result.outputs.get(name) ?? recorded;
      if (output && (path.outputs === "all" || path.outputs.includes(name))) outputs.set(name, output);
    }
    return { ...result, outputs, realisations };
  }

  /** Gives the display its tree and totals. The edges are left out where each would cost a transfer. */
  async #announce(plan: BuildPlan, evalStore: Store = this.#store): Promise<void> {
    const planned = new Set(plan.willBuild);
    const needsOf = async (drvPath: StorePath): Promise<StorePath[]> => {
      const inputs = evalStore.files ? (await readDerivation(evalStore, drvPath)).inputDrvs.keys() : [];
      return [...inputs].filter((input) => planned.has(input));
    };
    const builds = await settleAll(plan.willBuild.map(async (drvPath) => ({ drvPath, needs: await needsOf(drvPath) })));
    const { willSubstitute: substitutions, downloadSize, narSize } = plan;
    this.#lastPlan = undefined;
    if (builds.length + substitutions.length === 0) return;
    this.#context.events.emit({ type: "plan", plan: { builds, substitutions, downloadSize, narSize } });
  }
}

/** A server builds only from derivations that are in its own store. */
export async function sendDerivations(
  context: Context,
  store: Store,
  paths: readonly DerivedPath[],
  { evalStore }: BuildOptions,
): Promise<void> {
  const drvPaths = paths.flatMap((path) => (path.kind === "built" ? path.drvPath : []));
  if (evalStore) await copyClosure(context, evalStore, store, drvPaths);
}

function summary(paths: readonly DerivedPath[]): string {
  return paths.map((path) => printDerivedPath(path)).join();
}
