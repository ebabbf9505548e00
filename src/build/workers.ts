import { existsSync } from "node:fs";
import { join } from "node:path";
import { toText } from "../base/bytes.ts";
import type { Context } from "../base/context.ts";
import type { Store } from "../store/store.ts";
import { BuildFault } from "./fault.ts";
import type { Machines } from "./machines.ts";
import type { Recipe } from "./recipes.ts";
import { Slots } from "./slots.ts";

/** Who can build for a store: this machine, up to `max-jobs` at once, and the others that `builders` names. */
export class Workers {
  readonly slots = new Slots(() => this.#context.settings.get("max-jobs"));
  readonly #context: Context;
  readonly #store: Store;
  #machines: Promise<Machines | undefined> | undefined;

  constructor(context: Context, store: Store) {
    this.#context = context;
    this.#store = store;
  }

  /** Why this machine cannot build it, if it cannot. */
  refusal(recipe: Recipe): BuildFault | undefined {
    const hint = "Name a machine that can build it in the setting 'builders'.";
    if (!this.#store.local) {
      const message =
        "Unable to build with a primary store that isn't a local store; either pass a different '--store' or enable remote builds.";
      return new BuildFault("input-rejected", message, { hint });
    }
    const reasons = this.#reasonsAgainst(recipe);
    return reasons.length === 0
      ? undefined
      : new BuildFault("input-rejected", [`Cannot build '${recipe.drvPath}'.`, ...reasons].join("\n"), { hint });
  }

  machines(): Promise<Machines | undefined> {
    this.#machines ??= this.#openMachines();
    return this.#machines;
  }

  async close(): Promise<void> {
    await (await this.#machines?.catch(() => undefined))?.close();
  }

  #reasonsAgainst({ derivation, options, builtIn }: Recipe): string[] {
    const { settings } = this.#context;
    const system = toText(derivation.system);
    const features = systemFeatures(this.#context, this.#store);
    const runsHere = builtIn || [settings.get("system"), ...settings.get("extra-platforms")].includes(system);
    const reasons: string[] = [];
    if (settings.get("max-jobs") === 0) reasons.push("Reason: local builds are disabled (max-jobs = 0)");
    if (!runsHere)
      reasons.push(
        "Reason: platform mismatch",
        `Required system: '${system}'`,
        `Current system: '${settings.get("system")}'`,
      );
    if (!options.requiredSystemFeatures.every((feature) => features.includes(feature))) {
      reasons.push(
        "Reason: missing system features",
        `Required features: {${options.requiredSystemFeatures.join(", ")}}`,
        `Available features: {${features.join(", ")}}`,
      );
    }
    return reasons;
  }

  async #openMachines(): Promise<Machines | undefined> {
    const { settings, directories } = this.#context;
    if (!settings.isSet("builders") && !existsSync(join(directories.systemConfig, "machines"))) return undefined;
    return (await import("./remote/machines.ts")).openMachines(this.#context, this.#store);
  }
}

export function systemFeatures({ settings }: Context, store: Store): string[] {
  const implied =
    settings.hasFeature("ca-derivations") || settings.hasFeature("impure-derivations") ? ["ca-derivations"] : [];
  return [...new Set([...(store.local?.systemFeatures ?? settings.get("system-features")), ...implied])].sort();
}
