import { type Limiter, once } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import { FirnError, interrupted } from "../../base/errors.ts";
import { Events, type FirnEvent, type RunningActivity } from "../../base/events.ts";
import { Settings } from "../../base/settings/settings.ts";
import { derivationKind, staticOutputPaths } from "../../formats/derivation.ts";
import { built } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { BuildResult, BuildSuccess } from "../../store/builder.ts";
import { copyClosure, copyPaths } from "../../store/copy.ts";
import { openStore } from "../../store/open.ts";
import type { Store } from "../../store/store.ts";
import type { RemoteJob } from "../machines.ts";
import { openBuilder } from "../open-builder.ts";
import type { Machine } from "./machine-list.ts";

interface Errand {
  /** The store that wants the outputs. */
  readonly store: Store;
  readonly uploads: Limiter;
  readonly log: (line: string) => void;
  readonly signal: AbortSignal;
}

const KEPT_THERE =
  "The failed build directory was kept on the remote builder due to `--keep-failed`. To build here, add `--builders ''`.";

/** One connection to a machine, for one build at a time. */
export class Visit {
  readonly #home: Context;
  readonly #machine: Machine;
  /** What the machine's store runs under: its events pass through `#relay`, and it can be cancelled alone. */
  readonly #away: Context;
  readonly #controller = new AbortController();
  readonly #cancel = (): void => this.#controller.abort(interrupted());
  readonly #remote = once(() => openStore(this.#away, this.#machine.url));
  readonly #activities = new Map<number, Partial<RunningActivity>>();
  readonly #job: Partial<RunningActivity> = {
    log: (line) => this.#log?.(line),
    phase: (phase) => this.#log?.(`@nix ${JSON.stringify({ action: "setPhase", phase })}`),
  };
  #log: Errand["log"] | undefined;
  #trusted = true;

  constructor(context: Context, machine: Machine) {
    const { directories, env, cwd, signal } = context;
    // A "machine" may be another store here, which must then build rather than pass the job on.
    const settings = new Settings({ ...context.settings.overrides(), builders: "", "max-jobs": 1 });
    this.#home = context;
    this.#machine = machine;
    this.#away = { directories, env, cwd, settings, events: new Events(), signal: this.#controller.signal };
    this.#away.events.subscribe((event) => this.#relay(event));
    signal.addEventListener("abort", this.#cancel);
  }

  get usable(): boolean {
    return !this.#controller.signal.aborted;
  }

  async connect(): Promise<void> {
    this.#trusted = (await (await this.#remote()).connection?.describe())?.trusted ?? true;
  }

  async build(job: RemoteJob, { store, uploads, log, signal }: Errand): Promise<BuildResult> {
    const remote = await this.#remote();
    const sending = { checkSignatures: false, substitute: this.#home.settings.get("builders-use-substitutes") };
    // An untrusted user may not just name an output path: the derivation's whole closure has to prove it.
    const needsProof = !this.#trusted && ["input-addressed", "deferred"].includes(derivationKind(job.derivation));
    signal.throwIfAborted();
    signal.addEventListener("abort", this.#cancel);
    this.#log = log;
    try {
      await uploads.run(async () => {
        await copyPaths(this.#home, store, remote, [...job.inputs], sending);
        if (needsProof) await copyClosure(this.#home, store, remote, [job.drvPath], sending);
      });
      const result = await this.#run(remote, job, needsProof);
      if (result.ok) return await this.#fetch(remote, store, job, result);
      if (this.#home.settings.get("keep-failed")) this.#home.events.warn(KEPT_THERE);
      return result;
    } finally {
      signal.removeEventListener("abort", this.#cancel);
      this.#log = undefined;
    }
  }

  async close(): Promise<void> {
    this.#home.signal.removeEventListener("abort", this.#cancel);
    await (await this.#remote().catch(() => undefined))?.close();
  }

  async #run(remote: Store, { drvPath, derivation, inputs }: RemoteJob, needsProof: boolean): Promise<BuildResult> {
    // One that is already resolved stays as it is, since its realisations are named after its text.
    const inputSrcs = derivation.inputDrvs.size > 0 ? [...inputs] : derivation.inputSrcs;
    const builder = openBuilder(this.#away, remote);
    try {
      if (needsProof) return (await builder.build([built(drvPath)]))[0]!;
      return await builder.buildDerivation(drvPath, { ...derivation, inputSrcs, inputDrvs: new Map() });
    } finally {
      await builder.close();
    }
  }

  async #fetch(
    remote: Store,
    store: Store,
    { drvPath, derivation }: RemoteJob,
    result: BuildSuccess,
  ): Promise<BuildSuccess> {
    const expected = staticOutputPaths(store.storeDir, derivation);
    const outputs = new Map<string, StorePath>();
    for (const name of [...expected.keys()].sort()) {
      const path = expected.get(name) ?? result.outputs.get(name);
      if (!path)
        throw new FirnError(`'${this.#machine.name}' did not say where the output '${name}' of '${drvPath}' is`);
      outputs.set(name, path);
    }
    const locked = [...expected.values()].every(Boolean);
    await copyPaths(this.#home, remote, store, [...outputs.values()], { checkSignatures: false, locked });
    return { ...result, status: "built", outputs };
  }

  /** The machine's build is the job that the scheduler is already showing. Anything else is shown as it is. */
  #relay(event: FirnEvent): void {
    const { events } = this.#home;
    const activity = "id" in event ? this.#activities.get(event.id) : undefined;
    switch (event.type) {
      case "start":
        this.#activities.set(event.id, event.activity.kind === "build" ? this.#job : events.start(event.activity));
        break;
      case "log":
        activity?.log?.(event.line);
        break;
      case "phase":
        activity?.phase?.(event.phase);
        break;
      case "progress":
        activity?.progress?.(event.done, event.expected);
        break;
      case "stop":
        activity?.stop?.(event.failed);
        this.#activities.delete(event.id);
        break;
      case "message":
      case "error":
        events.emit(event);
    }
  }
}
