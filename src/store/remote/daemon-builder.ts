import { settleAll } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import type { PlannedWork } from "../../base/events.ts";
import type { Derivation } from "../../formats/derivation.ts";
import { built, type DerivedPath, printDerivedPath } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { WORKER_OPERATIONS as OPS } from "../../formats/wire/worker.ts";
import type { Builder, BuildMode, BuildOptions, BuildPlan, BuildResult } from "../builder.ts";
import { referencesFirst } from "../closure.ts";
import { copyClosure } from "../copy.ts";
import { readDerivation } from "../derivations.ts";
import type { Store } from "../store.ts";
import { failureFrom, fromWire, withCauses } from "./build-results.ts";
import type { DaemonClient } from "./daemon-client.ts";

/** Has a daemon build. */
export class DaemonBuilder implements Builder {
  readonly #context: Context;
  readonly #store: Store;
  readonly #client: DaemonClient;
  #lastPlan: { readonly of: string; readonly work: PlannedWork } | undefined;

  constructor(context: Context, store: Store, client: DaemonClient) {
    this.#context = context;
    this.#store = store;
    this.#client = client;
  }

  async plan(paths: readonly DerivedPath[], options: BuildOptions = {}): Promise<BuildPlan> {
    await sendDerivations(this.#context, this.#store, paths, options);
    const plan = await this.#client.run(OPS.plan, paths);
    const work = await workOf(plan, options.evalStore ?? this.#store);
    this.#lastPlan = { of: summary(paths), work };
    return { ...plan, willBuild: work.builds.map(({ drvPath }) => drvPath as StorePath) };
  }

  async build(paths: readonly DerivedPath[], options: BuildOptions = {}): Promise<BuildResult[]> {
    if (paths.length === 0) return [];
    await sendDerivations(this.#context, this.#store, paths, options);
    this.#announce(paths);
    const request = { paths, mode: options.mode ?? "normal" };
    const { reply, errors } = await this.#client.runWatching(OPS.buildWithResults, request);
    const replies = new Map(reply.map(({ path, result }) => [printDerivedPath(path), result]));
    const results = await settleAll(
      paths.map(async (path) => {
        const result = replies.get(printDerivedPath(path));
        // A daemon says nothing of what it dropped after a failure.
        if (!result) return { path, ...failureFrom("cancelled", `'${printDerivedPath(path)}' was not built`) };
        return this.#completed(fromWire(path, result));
      }),
    );
    return withCauses(this.#store.storeDir, results, errors);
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

  /** Gives the display its tree and totals, if these are the paths that were just planned. */
  #announce(paths: readonly DerivedPath[]): void {
    const work = this.#lastPlan?.of === summary(paths) ? this.#lastPlan.work : undefined;
    this.#lastPlan = undefined;
    if (work && work.builds.length + work.substitutions.length > 0)
      this.#context.events.emit({ type: "plan", plan: work });
  }
}

/** The wire holds a plan's derivations as a set. Their order and edges are left out where each would cost a transfer. */
async function workOf(
  { willBuild, willSubstitute, downloadSize, narSize }: BuildPlan,
  evalStore: Store,
): Promise<PlannedWork> {
  const needs = new Map<StorePath, StorePath[]>(willBuild.map((drvPath) => [drvPath, []]));
  const readable = evalStore.files ? await evalStore.queryValidPaths(willBuild) : [];
  await settleAll(
    [...readable].map(async (drvPath) => {
      const inputs = [...(await readDerivation(evalStore, drvPath)).inputDrvs.keys()];
      needs.set(
        drvPath,
        inputs.filter((input) => needs.has(input)),
      );
    }),
  );
  const builds = referencesFirst(willBuild, (drvPath) => needs.get(drvPath)!).map((drvPath) => ({
    drvPath,
    needs: needs.get(drvPath)!,
  }));
  return { builds, substitutions: willSubstitute, downloadSize, narSize };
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
