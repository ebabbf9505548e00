import { join } from "node:path";
import type { Context } from "../base/context.ts";
import { FIRN_VERSION, NIX_VERSION } from "../base/package.ts";
import { userConfigFiles } from "../base/settings/load.ts";

export function versionText(program: string, context: Context, verbose: boolean): string {
  const { settings, directories } = context;
  const version = `${program} (Firn ${FIRN_VERSION}, like Nix) ${NIX_VERSION}\n`;
  if (!verbose) return version;
  return `${version}System type: ${settings.get("system")}
Additional system types: ${settings.get("extra-platforms").join(", ")}
Features: gc, signed-caches
System configuration file: ${join(directories.systemConfig, "nix.conf")}
User configuration files: ${userConfigFiles(context).join(":")}
Store directory: ${directories.store}
State directory: ${directories.state}
Node.js: ${process.versions.node}
`;
}
