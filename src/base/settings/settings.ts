import { FirnError } from "../errors.ts";
import { buildSettings } from "./build.ts";
import { parseSetting, type SettingDefinition } from "./definition.ts";
import { evaluationSettings } from "./evaluation.ts";
import { EXPERIMENTAL_FEATURES, type ExperimentalFeature } from "./features.ts";
import { flakeSettings } from "./flakes.ts";
import { generalSettings } from "./general.ts";
import { networkSettings } from "./network.ts";
import { remoteSettings } from "./remote.ts";
import { shellSettings } from "./shells.ts";
import { storeSettings } from "./store.ts";
import { unusedSettings } from "./unused.ts";

export const SETTINGS = {
  ...unusedSettings,
  ...generalSettings,
  ...evaluationSettings,
  ...storeSettings,
  ...buildSettings,
  ...networkSettings,
  ...flakeSettings,
  ...shellSettings,
  ...remoteSettings,
};

/** The settings by topic, for the manual. */
export const SETTING_TABLES = {
  General: generalSettings,
  Evaluation: evaluationSettings,
  "Flakes and fetching": flakeSettings,
  "Shells and profiles": shellSettings,
  Building: buildSettings,
  "Stores and caches": storeSettings,
  Network: networkSettings,
  "The daemon and remote builders": remoteSettings,
};

export type SettingName = keyof typeof SETTINGS;
export type SettingValue<N extends SettingName> = (typeof SETTINGS)[N] extends SettingDefinition<infer T> ? T : never;

/** The settings that differ from their defaults, as plain data. */
export type SettingOverrides = { readonly [N in SettingName]?: SettingValue<N> };

const NAMES = new Map(
  (Object.keys(SETTINGS) as SettingName[]).flatMap((name) =>
    [name, ...(SETTINGS[name].aliases ?? [])].map((spelling) => [spelling, name] as const),
  ),
);

/** Resolves an alias or an `extra-` name. */
export function findSetting(spelling: string): { name: SettingName; append: boolean } | undefined {
  const name = NAMES.get(spelling);
  if (name) return { name, append: false };
  const base = spelling.startsWith("extra-") ? NAMES.get(spelling.slice("extra-".length)) : undefined;
  return base && ["list", "map"].includes(SETTINGS[base].type) ? { name: base, append: true } : undefined;
}

export class Settings {
  readonly #overrides: Map<SettingName, unknown>;
  readonly #defaults = new Map<SettingName, unknown>();
  #systemWide = new Map<SettingName, unknown>();

  constructor(overrides: SettingOverrides = {}) {
    this.#overrides = new Map(Object.entries(overrides) as [SettingName, unknown][]);
  }

  get<N extends SettingName>(name: N): SettingValue<N> {
    return this.isSet(name) ? (this.#overrides.get(name) as SettingValue<N>) : this.defaultOf(name);
  }

  defaultOf<N extends SettingName>(name: N): SettingValue<N> {
    if (!this.#defaults.has(name)) {
      const { fallback } = SETTINGS[name];
      this.#defaults.set(name, typeof fallback === "function" ? fallback() : fallback);
    }
    return this.#defaults.get(name) as SettingValue<N>;
  }

  isSet(name: SettingName): boolean {
    return this.#overrides.has(name);
  }

  hasDefaultValue(name: SettingName): boolean {
    return spell(this.get(name)) === spell(this.defaultOf(name));
  }

  /** Declares that everything set so far comes from the system's configuration. */
  markSystemWide(): void {
    this.#systemWide = new Map(this.#overrides);
  }

  /** The settings that the user changed from the system's, which are those to send to a daemon. */
  setByUser(): SettingName[] {
    return [...this.#overrides].filter(([name, value]) => this.#systemWide.get(name) !== value).map(([name]) => name);
  }

  set<N extends SettingName>(name: N, value: SettingValue<N>): void {
    this.#overrides.set(name, value);
  }

  /** Applies `spelling = text` as nix.conf would. Returns false for an unknown name. */
  assign(spelling: string, text: string): boolean {
    const found = findSetting(spelling);
    if (!found) return false;
    const value = parseSetting<unknown>(found.name, SETTINGS[found.name], text);
    this.#overrides.set(found.name, found.append ? appended(this.get(found.name), value) : value);
    return true;
  }

  /** The value as nix.conf would spell it. */
  text(name: SettingName): string {
    return spell(name === "experimental-features" ? this.features() : this.get(name));
  }

  overrides(): SettingOverrides {
    return Object.fromEntries(this.#overrides);
  }

  /** The features that are on, those that others imply included. */
  features(): ExperimentalFeature[] {
    return EXPERIMENTAL_FEATURES.filter((feature) => this.hasFeature(feature));
  }

  hasFeature(feature: ExperimentalFeature): boolean {
    const enabled = this.get("experimental-features");
    return enabled.includes(feature) || (feature === "fetch-tree" && enabled.includes("flakes"));
  }

  requireFeature(feature: ExperimentalFeature): void {
    if (!this.hasFeature(feature)) throw missingFeature(feature);
  }
}

export function missingFeature(feature: ExperimentalFeature): FirnError {
  return new FirnError(
    `experimental Nix feature '${feature}' is disabled; add '--extra-experimental-features ${feature}' to enable it`,
    { kind: "unsupported" },
  );
}

function appended(current: unknown, extra: unknown): unknown {
  if (Array.isArray(current) && Array.isArray(extra)) return [...current, ...extra];
  return { ...(current as object), ...(extra as object) };
}

function spell(value: unknown): string {
  if (Array.isArray(value)) return value.join(" ");
  if (typeof value !== "object" || value === null) return String(value);
  return Object.entries(value)
    .map((pair) => pair.join("="))
    .join(" ");
}
