import { accessSync, constants, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Environment } from "./directories.ts";
import { attempt } from "./errors.ts";

/** Every program of this name on `PATH`, the one that would run first. */
export function findPrograms(env: Environment, name: string): string[] {
  const folders = (env.PATH ?? "").split(":").filter(Boolean);
  return folders
    .map((folder) => join(folder, name))
    .filter((file) => existsSync(file) && statSync(file).isFile() && attempt(() => accessSync(file, constants.X_OK)));
}
