import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

export const FIRN_VERSION = "0.1.0";

/** The version of Nix whose results Firn reproduces. */
export const NIX_VERSION = "2.34.8";

/** A file that ships with Firn, by its path from the package's root. Works from the bundle and from the source. */
export function packageFile(path: string): string {
  let folder = import.meta.dirname;
  while (!existsSync(join(folder, "flake-registry")) && folder !== dirname(folder)) folder = dirname(folder);
  return join(folder, path);
}
