import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Context } from "../../base/context.ts";
import { decodeUserFile } from "../../base/decode.ts";
import { formatError, isSystemError } from "../../base/errors.ts";
import { parseStoreUrl, printStoreUrl } from "../../store/url.ts";

/** One entry of `builders`. */
export interface Machine {
  /** Its store's URL as the user wrote it, for messages. */
  readonly name: string;
  /** The same with the entry's key, host key and features. */
  readonly url: string;
  readonly systems: readonly string[];
  readonly maxJobs: number;
  readonly speed: number;
  /** Those that it offers, the mandatory ones included. */
  readonly features: readonly string[];
  /** It takes only builds that require all of these. */
  readonly mandatory: readonly string[];
}

export function configuredMachines(context: Context): Machine[] {
  const { settings, directories } = context;
  const text = settings.isSet("builders") ? settings.get("builders") : `@${join(directories.systemConfig, "machines")}`;
  return entriesOf(text, context.cwd, []).map((entry) => parseMachine(context, entry));
}

/** Entries end at a semicolon or a line's end. `@file` stands for those in a file, if it exists. */
function entriesOf(text: string, cwd: string, including: readonly string[]): string[] {
  const entries = text
    .replace(/#.*/g, "")
    .split(/[;\n]/)
    .map((entry) => entry.trim());
  return entries.filter(Boolean).flatMap((entry) => {
    if (!entry.startsWith("@")) return entry;
    const file = resolve(cwd, entry.slice(1).trim());
    if (including.includes(file)) throw formatError(`the machines file '${file}' includes itself`);
    try {
      return entriesOf(decodeUserFile(readFileSync(file), file), cwd, [...including, file]);
    } catch (error) {
      if (isSystemError(error, "ENOENT")) return [];
      throw error;
    }
  });
}

function parseMachine({ settings, cwd }: Context, entry: string): Machine {
  const columns = entry.split(/\s+/).map((column) => (column === "-" ? undefined : column));
  const [address, systems, key, maxJobs = "1", speed = "1", supported, required, hostKey] = columns;
  const refuse = (problem: string): never => {
    const hint = "The columns are: URL, systems, SSH key, jobs, speed, features, mandatory features, host key.";
    throw formatError(`bad machine specification: ${problem}, in '${entry}'`, { hint });
  };
  if (!address) return refuse("the store URL is missing");
  if (!/^\d+$/.test(maxJobs)) refuse(`'${maxJobs}' is not a number of jobs`);
  if (!(Number(speed) >= 0)) refuse(`'${speed}' is not a speed factor`);

  const listed = (column = ""): string[] => column.split(",").filter(Boolean);
  const mandatory = listed(required);
  const features = [...listed(supported), ...mandatory];
  const isStoreUrl = /\/|^(auto|daemon|local)(\?|$)|^\?/.test(address);
  const url = parseStoreUrl(isStoreUrl ? address : `ssh://${address}`, cwd);
  const added: Record<string, string> = url.scheme.includes("ssh")
    ? { ...(key && { "ssh-key": key }), ...(hostKey && { "base64-ssh-public-host-key": hostKey }) }
    : { "system-features": [url.parameters["system-features"] ?? "", ...features].join(" ").trim() };
  return {
    name: printStoreUrl(url),
    url: printStoreUrl({ ...url, parameters: { ...url.parameters, ...added } }),
    systems: systems ? listed(systems) : [settings.get("system")],
    maxJobs: Number(maxJobs),
    speed: Number(speed) || 1,
    features,
    mandatory,
  };
}

export function canBuild(machine: Machine, system: string, required: readonly string[]): boolean {
  return (
    machine.maxJobs > 0 &&
    (system === "builtin" || machine.systems.includes(system)) &&
    required.every((feature) => machine.features.includes(feature)) &&
    machine.mandatory.every((feature) => required.includes(feature))
  );
}
