import { dirname, join } from "node:path";
import type { Context } from "../context.ts";
import { whileDoing } from "../errors.ts";
import { suggest } from "../suggest.ts";
import { type Assignment, parseConfig, readConfigFile } from "./config-file.ts";
import { EXPERIMENTAL_FEATURES, featureOfSetting, isFeature } from "./features.ts";
import { findSetting, SETTINGS, Settings } from "./settings.ts";

type Surroundings = Pick<Context, "env" | "directories" | "events" | "cwd">;

const FEATURES = /^(extra-)?experimental-features$/;

/**
 * The settings of this machine and user. From least to most important: the system's files, the user's files,
 * `NIX_CONFIG`, `FIRN_CONFIG`, `NIX_PATH` and then `overrides`. Each nix.conf is followed by the firn.conf beside it.
 */
export function loadSettings(around: Surroundings, overrides: readonly Assignment[] = []): Settings {
  const { env, directories, cwd } = around;
  const system = readPair(join(directories.systemConfig, "nix.conf"));
  const user = [
    ...userConfigFiles(around).toReversed().flatMap(readPair),
    ...["NIX_CONFIG", "FIRN_CONFIG"].flatMap((variable) => parseConfig(env[variable] ?? "", variable, cwd)),
  ];
  const settings = new Settings(env.NIX_REMOTE ? { store: env.NIX_REMOTE } : {});
  const apply = (assignments: readonly Assignment[], features: boolean): void => {
    for (const each of assignments) if (FEATURES.test(each.name) === features) applySetting(settings, each, around);
  };

  // Features come first, because they decide which other settings exist.
  apply([...system, ...user, ...overrides], true);
  apply(system, false);
  settings.markSystemWide();
  apply(user, false);
  if (env.NIX_PATH !== undefined) settings.set("nix-path", splitSearchPath(env.NIX_PATH));
  apply(overrides, false);
  return settings;
}

/** The user's nix.conf files, the most important first. */
export function userConfigFiles({ env, directories }: Pick<Context, "env" | "directories">): string[] {
  const listed = env.NIX_USER_CONF_FILES?.split(":").filter(Boolean);
  return listed ?? directories.userConfigSearch.map((folder) => join(folder, "nix.conf"));
}

/** Sets a setting, or warns of why that has no effect. */
export function applySetting(settings: Settings, assignment: Assignment, { events }: Pick<Context, "events">): void {
  const { name: spelling, value, origin } = assignment;
  const name = findSetting(spelling)?.name;
  if (name === undefined) {
    events.warnOnce(`unknown setting '${spelling}'${nearest(spelling, Object.keys(SETTINGS))}`);
    return;
  }
  const feature = featureOfSetting(name);
  if (feature && !settings.hasFeature(feature)) {
    events.warnOnce(`Ignoring setting '${spelling}' because experimental feature '${feature}' is not enabled`);
    return;
  }
  try {
    settings.assign(spelling, value);
  } catch (error) {
    throw origin ? whileDoing(error, `while reading ${origin}`) : error;
  }
  if (name === "experimental-features")
    for (const unknown of value.split(/\s+/).filter((word) => word && !isFeature(word)))
      events.warnOnce(unknownFeature(unknown));
  const { ignored } = SETTINGS[name];
  if (ignored && !settings.hasDefaultValue(name)) events.warnOnce(`the setting '${name}' has no effect: ${ignored}`);
}

function readPair(nixConf: string): Assignment[] {
  return [nixConf, join(dirname(nixConf), "firn.conf")].flatMap((path) => readConfigFile(path) ?? []);
}

function unknownFeature(name: string): string {
  return name === "no-url-literals"
    ? `experimental feature '${name}' has been stabilized and renamed; use 'lint-url-literals = fatal' setting instead`
    : `unknown experimental feature '${name}'${nearest(name, EXPERIMENTAL_FEATURES)}`;
}

function nearest(mistyped: string, names: readonly string[]): string {
  const [name] = suggest(mistyped, names);
  return name === undefined ? "" : `; did you mean '${name}'?`;
}

// An entry's prefix, and then the schemes and port whose colons belong to it.
const URL_ENTRY =
  /(?:[^:=]*=)?(?:(?:flake:)?[a-z][a-z0-9+]*:\/\/(?:[^:/]*:\d+(?=\/))?|flake:(?:(?:github|gitlab|sourcehut|path):)?|channel:)[^:]*/;

/** Splits at colons, except at those in a URL such as `nixpkgs=https://…` or `flake:github:…`. */
export function splitSearchPath(text: string): string[] {
  return text.match(new RegExp(`${URL_ENTRY.source}|[^:]+`, "g")) ?? [];
}
