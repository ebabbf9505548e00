import { usageError } from "../../base/errors.ts";
import type { Assignment } from "../../base/settings/config-file.ts";
import { featureOfSetting } from "../../base/settings/features.ts";
import { findSetting, SETTINGS, type Settings } from "../../base/settings/settings.ts";
import { suggest } from "../../base/suggest.ts";
import { LOG_FORMATS, type LogFormat } from "../../ui/log-options.ts";
import type { Flag } from "./flag.ts";

/** What the flags that every command takes have asked for. */
export class Globals {
  help = false;
  version = false;
  offline = false;
  refresh = false;
  /** Steps up or down from the default verbosity. */
  louder = 0;
  debug = false;
  logFormat: LogFormat | undefined;
  buildLogs: boolean | undefined;
  readonly assignments: Assignment[] = [];

  /** Turns `--offline` and `--refresh` into the settings that they stand for. */
  adjust(settings: Settings): void {
    const chosen = (name: string): boolean => this.assignments.some((each) => findSetting(each.name)?.name === name);
    const implied = { ...(this.offline && OFFLINE), ...(this.refresh && REFRESH) };
    for (const [name, value] of Object.entries(implied)) if (!chosen(name)) settings.assign(name, value);
  }
}

const FOREVER = String(2 ** 32 - 1);
const OFFLINE = {
  substitute: "false",
  "tarball-ttl": FOREVER,
  "narinfo-cache-meta-ttl": FOREVER,
  "download-attempts": "1",
  "connect-timeout": "1",
};
const REFRESH = {
  "tarball-ttl": "0",
  "narinfo-cache-meta-ttl": "0",
  "narinfo-cache-negative-ttl": "0",
  "narinfo-cache-positive-ttl": "0",
};

export interface GlobalFlag extends Flag {
  apply(globals: Globals, values: readonly string[]): void;
}

function flag(names: string, description: string, apply: GlobalFlag["apply"], more?: Partial<Flag>): GlobalFlag {
  return { names: names.split(","), labels: [], section: "Common options", description, apply, ...more };
}

function put(change: Partial<Globals>): GlobalFlag["apply"] {
  return (globals) => Object.assign(globals, change);
}

function assign(name: string, fixed?: string): GlobalFlag["apply"] {
  return (globals, [value = ""]) => globals.assignments.push({ name, value: fixed ?? value });
}

function chooseLogFormat(globals: Globals, [name = ""]: readonly string[]): void {
  globals.logFormat = LOG_FORMATS.find((format) => format === name);
  if (globals.logFormat) return;
  throw usageError(`option 'log-format' has an invalid value '${name}'`, { suggestions: suggest(name, LOG_FORMATS) });
}

const SHARED = [
  flag("--help", "Show this help.", put({ help: true })),
  flag("--version", "Show the version.", put({ version: true })),
  flag("-v,--verbose", "Say more. May be repeated.", (globals) => globals.louder++),
  flag("--quiet", "Say less. May be repeated.", (globals) => globals.louder--),
  flag("--debug", "Log everything that helps to find a fault.", put({ debug: true, louder: 0 })),
  flag(
    "--log-format",
    `How to show progress: ${LOG_FORMATS.map((name) => `\`${name}\``).join(", ")}.`,
    chooseLogFormat,
    {
      labels: ["format"],
      complete: [LOG_FORMATS],
    },
  ),
  flag(
    "--option",
    "Override a setting of nix.conf(5). Each setting is also a flag: `--name value`, or `--name` and `--no-name`.",
    (globals, [name = "", value = ""]) => globals.assignments.push({ name, value }),
    { labels: ["name", "value"], complete: ["setting"] },
  ),
  flag("-j,--max-jobs", "Run at most this many builds at once.", assign("max-jobs"), { labels: ["jobs"] }),
];

const gated = { feature: "nix-command" } as const;

export const NEW_FLAGS: readonly GlobalFlag[] = [
  ...SHARED,
  flag("-L,--print-build-logs", "Print everything that builders write.", put({ buildLogs: true }), gated),
  flag(
    "--offline,--no-net",
    "Use no substituter, and trust whatever was downloaded before.",
    put({ offline: true }),
    gated,
  ),
  flag("--refresh", "Count whatever was downloaded before as out of date.", put({ refresh: true }), gated),
];

export const CLASSIC_FLAGS: readonly GlobalFlag[] = [
  ...SHARED,
  flag("-Q,--no-build-output", "Do not print what builders write.", put({ buildLogs: false })),
  flag("-K,--keep-failed", "Keep the directory of a failed build.", assign("keep-failed", "true")),
  flag("-k,--keep-going", "Go on with other builds after one fails.", assign("keep-going", "true")),
];

/** The flag that sets a setting. It is made on demand, since there are hundreds. */
export function settingFlag(name: string): GlobalFlag | undefined {
  if (!name.startsWith("--")) return undefined;
  const bare = name.slice(2);
  const [spelling, fixed] = findSetting(bare)
    ? [bare, "true"]
    : bare === "relaxed-sandbox"
      ? ["sandbox", "relaxed"]
      : [bare.replace(/^no-/, ""), "false"];
  const setting = findSetting(spelling)?.name;
  if (!setting) return undefined;
  const { description, type } = SETTINGS[setting];
  const isSwitch = type === "boolean" || setting === "sandbox";
  if (!isSwitch && fixed !== "true") return undefined;
  const more = { labels: isSwitch ? [] : ["value"], feature: featureOfSetting(setting) };
  return flag(name, description, assign(spelling, isSwitch ? fixed : undefined), more);
}

export function settingFlags(): GlobalFlag[] {
  const names = Object.keys(SETTINGS).flatMap((name) => [`--${name}`, `--no-${name}`, `--extra-${name}`]);
  return [...names, "--relaxed-sandbox"].flatMap((name) => settingFlag(name) ?? []);
}

export function findFlag<T extends Flag>(flags: readonly T[], name: string): T | undefined {
  return flags.findLast(({ names }) => names.includes(name));
}
