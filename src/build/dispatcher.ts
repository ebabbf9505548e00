import { setTimeout as sleep } from "node:timers/promises";
import { once, settleAll } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { FirnError } from "../base/errors.ts";
import type { RunningActivity } from "../base/events.ts";
import { PathLocks } from "../base/lock.ts";
import { nameOf, type StorePath } from "../formats/store-path.ts";
import type { BuildMode, BuildSuccess } from "../store/builder.ts";
import { realPathOf } from "../store/capabilities.ts";
import { closureOf } from "../store/closure.ts";
import { writeDerivation } from "../store/derivations.ts";
import { BuildFault } from "./fault.ts";
import { runPostBuildHook } from "./hooks.ts";
import type { Integrity } from "./integrity.ts";
import type { Job, OutputState } from "./job.ts";
import type { LocalBuilds } from "./local/local-builds.ts";
import type { MachineClaim, Machines } from "./machines.ts";
import { Monitor } from "./monitor.ts";
import { recordRealisations } from "./realisations.ts";
import type { Recipe, Recipes } from "./recipes.ts";
import type { Workers } from "./workers.ts";

type Built = Pick<BuildSuccess, "status" | "outputs" | "startTime" | "stopTime">;
type Order = Pick<Job, "recipe" | "mode"> & { readonly directInputs: readonly StorePath[] };
type Perform = (job: Job, activity: RunningActivity) => Promise<ReadonlyMap<string, StorePath>>;

const MACHINE_POLL_MS = 250;

/** Finds each ready derivation a place to be built, and sees that no other process builds it at the same time. */
export class Dispatcher {
  readonly #context: Context;
  readonly #recipes: Recipes;
  readonly #integrity: Integrity;
  readonly #workers: Workers;
  #opened: LocalBuilds | undefined;

  constructor(context: Context, recipes: Recipes, integrity: Integrity, workers: Workers) {
    this.#context = context;
    this.#recipes = recipes;
    this.#integrity = integrity;
    this.#workers = workers;
  }

  /** Makes all of its outputs valid. */
  async build(recipe: Recipe, directInputs: readonly StorePath[], mode: BuildMode): Promise<Built> {
    const { store } = this.#recipes;
    const order = { recipe, directInputs, mode };
    for (const warning of recipe.options.warnings) this.#context.events.warn(warning);
    await store.protect([recipe.drvPath]);
    if (recipe.resolved) await writeDerivation(store, recipe.derivation);

    const refusal = this.#workers.refusal(recipe);
    const staysHere = mode !== "normal" || (recipe.options.preferLocalBuild && !refusal);
    const machines = staysHere ? undefined : await this.#workers.machines();
    const elsewhere = machines && (await this.#elsewhere(order, machines, !refusal));
    if (elsewhere) return elsewhere;
    if (refusal) throw refusal;
    return this.#here(order);
  }

  close(): void {
    this.#opened?.close();
  }

  readonly #localBuilds = once(async (): Promise<LocalBuilds> => {
    this.#opened = new (await import("./local/local-builds.ts")).LocalBuilds(this.#context, this.#recipes.store);
    return this.#opened;
  });

  /** Holds no lock while it waits for a slot, and no slot while it waits for a lock. */
  async #here(order: Order): Promise<Built> {
    const runHere: Perform = async (job, activity) => (await this.#localBuilds()).run(job, activity);
    for (;;) {
      const built = await this.#workers.slots.run(nameOf(order.recipe.drvPath), async () => {
        this.#context.signal.throwIfAborted();
        const locks = PathLocks.tryAcquire(this.#lockPaths(order.recipe));
        return locks && this.#whileLocked(order, locks, undefined, runHere);
      });
      if (built) return built;
      (await this.#lock(order.recipe)).release();
    }
  }

  /** Undefined if it is for this machine to build after all. */
  async #elsewhere(order: Order, machines: Machines, canBuildHere: boolean): Promise<Built | undefined> {
    const { recipe, directInputs } = order;
    const inputs = new Set((await closureOf(this.#recipes.store, directInputs)).keys());
    const { drvPath, derivation, options } = recipe;
    for (;;) {
      this.#context.signal.throwIfAborted();
      const claim = await machines.claim({
        drvPath,
        derivation,
        requiredFeatures: options.requiredSystemFeatures,
        directInputs,
        inputs,
      });
      if (claim === "none" || (claim === "busy" && canBuildHere && this.#workers.slots.hasFree)) return undefined;
      if (claim === "busy") {
        await sleep(MACHINE_POLL_MS, undefined, { signal: this.#context.signal });
        continue;
      }
      try {
        return await this.#whileLocked(order, await this.#lock(recipe), claim.machine, (_, activity) =>
          this.#runOn(claim, drvPath, activity),
        );
      } finally {
        await claim.release();
      }
    }
  }

  async #runOn(
    claim: MachineClaim,
    drvPath: StorePath,
    activity: RunningActivity,
  ): Promise<ReadonlyMap<string, StorePath>> {
    const logDir = this.#recipes.store.local?.logDir ?? this.#context.directories.log;
    const monitor = new Monitor(this.#context, logDir, drvPath, activity);
    try {
      const result = await claim.build((line) => monitor.writeLine(line), monitor.signal);
      if (result.ok) return result.outputs;
      const message = `build of '${drvPath}' on '${claim.machine}' failed: ${result.error.message}`;
      const excerpt = result.error.message.includes("log lines:") ? [] : monitor.excerpt();
      throw new BuildFault(
        result.status,
        [message, ...excerpt].join("\n"),
        { hint: result.error.hint },
        { hashMismatch: result.hashMismatch },
      );
    } catch (error) {
      monitor.signal.throwIfAborted();
      throw error;
    } finally {
      await monitor.close();
    }
  }

  async #whileLocked(
    { recipe, mode, directInputs }: Order,
    locks: PathLocks,
    machine: string | undefined,
    perform: Perform,
  ): Promise<Built> {
    const { drvPath } = recipe;
    let startTime: number | undefined;
    try {
      const states = await this.#outputStates(recipe, mode);
      // Another process may have built it meanwhile.
      if (mode !== "check" && [...states.values()].every(({ state }) => state === "sound")) {
        return { status: "already-valid", outputs: new Map([...states].map(([name, { path }]) => [name, path!])) };
      }
      const job = { recipe, mode, outputs: states, inputs: await closureOf(this.#recipes.store, directInputs) };
      startTime = now();
      const activity = { kind: "build", drvPath, ...(machine && { machine }), checking: mode === "check" } as const;
      const outputs = await this.#context.events.during(activity, (running) => perform(job, running));
      const stopTime = now();
      if (mode !== "check") await recordRealisations(this.#context, this.#recipes, recipe, outputs);
      await runPostBuildHook(this.#context, drvPath, outputs.values());
      return { status: "built", outputs, startTime, stopTime };
    } catch (error) {
      if (error instanceof BuildFault) error.times = { startTime, stopTime: now() };
      throw error;
    } finally {
      locks.release();
    }
  }

  async #outputStates(recipe: Recipe, mode: BuildMode): Promise<Map<string, OutputState>> {
    const states = recipe.select("all").map(async (name): Promise<[string, OutputState]> => {
      const path = await this.#recipes.pathOf(recipe, name);
      return [name, { path, state: path ? await this.#integrity.stateOf(path, mode) : "absent" }];
    });
    return new Map(await settleAll(states));
  }

  #lock(recipe: Recipe): Promise<PathLocks> {
    const { events, signal } = this.#context;
    const onWait = (): void =>
      events.say("notice", `waiting for another process to finish with '${recipe.drvPath}'...`);
    return PathLocks.acquire(this.#lockPaths(recipe), { signal, onWait });
  }

  /** The same as C++ Nix takes. */
  #lockPaths({ drvPath, paths }: Recipe): string[] {
    const { store } = this.#recipes;
    if (store.local?.readOnly)
      throw new FirnError(`cannot build '${drvPath}' in a read-only store`, { kind: "forbidden" });
    return store.local ? [...paths].map(([name, path]) => realPathOf(store, path ?? `${drvPath}.${name}`)) : [];
  }
}

function now(): number {
  return Math.floor(Date.now() / 1000);
}
