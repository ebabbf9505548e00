import { join } from "node:path";
import { Limiter, memoize, settleAll } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import { messageOf } from "../../base/errors.ts";
import type { Store } from "../../store/store.ts";
import type { MachineClaim, Machines, RemoteJob } from "../machines.ts";
import { canBuild, configuredMachines, type Machine } from "./machine-list.ts";
import { takeSlot } from "./slots.ts";
import { Visit } from "./visit.ts";

/** The machines that the setting `builders` lists, if it lists any. */
export function openMachines(context: Context, store: Store): Machines | undefined {
  const machines = configuredMachines(context);
  return machines.length > 0 ? new RemoteMachines(context, store, machines) : undefined;
}

class RemoteMachines implements Machines {
  readonly #context: Context;
  readonly #store: Store;
  readonly #reachable: Set<Machine>;
  /** Open connections that no build is using. */
  readonly #idle = new Map<Visit, Machine>();
  /** Builds that share inputs would otherwise each send them. */
  readonly #uploads = memoize((_: Machine) => new Limiter(1));

  constructor(context: Context, store: Store, machines: readonly Machine[]) {
    this.#context = context;
    this.#store = store;
    this.#reachable = new Set(machines);
  }

  async claim(job: RemoteJob): Promise<MachineClaim | "busy" | "none"> {
    const { signal, directories } = this.#context;
    const folder = join((this.#store.local && this.#store.files?.stateDir) ?? directories.firnCache, "current-load");
    for (;;) {
      const suitable = [...this.#reachable].filter((machine) =>
        canBuild(machine, job.derivation.system, job.requiredFeatures),
      );
      if (suitable.length === 0) return "none";
      const slot = await takeSlot(folder, suitable, signal);
      if (!slot) return "busy";
      const { machine } = slot;
      try {
        const visit = await this.#connect(machine);
        return {
          machine: machine.name,
          build: (log, cancelled) =>
            visit.build(job, { store: this.#store, uploads: this.#uploads(machine), log, signal: cancelled }),
          release: async () => {
            slot.release();
            if (visit.usable) this.#idle.set(visit, machine);
            else await visit.close();
          },
        };
      } catch (error) {
        slot.release();
        signal.throwIfAborted();
        if (this.#reachable.delete(machine))
          this.#context.events.warn(`cannot build on '${machine.name}': ${messageOf(error)}`);
      }
    }
  }

  async close(): Promise<void> {
    const visits = [...this.#idle.keys()];
    this.#idle.clear();
    await settleAll(visits.map((visit) => visit.close()));
  }

  async #connect(machine: Machine): Promise<Visit> {
    const visit = [...this.#idle].find(([, other]) => other === machine)?.[0] ?? new Visit(this.#context, machine);
    this.#idle.delete(visit);
    try {
      await this.#context.events.during(
        { kind: "wait", what: `connecting to '${machine.name}'`, level: "talkative" },
        () => visit.connect(),
      );
      return visit;
    } catch (error) {
      await visit.close();
      throw error;
    }
  }
}
