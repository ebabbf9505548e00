import { join, resolve } from "node:path";
import type { Context } from "../base/context.ts";
import { string } from "../base/settings/definition.ts";
import type { Files } from "./capabilities.ts";

/** The parameters of a store whose files are on this machine. */
export const folderParameters = {
  root: string("", "The folder that stands for `/`: the store is in its `nix/store`."),
  real: string("", "Where the store's files really are."),
  state: string("", "The folder of its database and roots."),
  log: string("", "The folder of its build logs."),
};

export interface Folders extends Files {
  readonly logDir: string;
}

export function foldersOf(
  { directories, cwd }: Context,
  storeDir: string,
  given: Partial<Record<keyof typeof folderParameters, string>>,
): Folders {
  const folder = (chosen: string | undefined, underRoot: string, usual: string): string =>
    resolve(cwd, chosen || (given.root ? join(given.root, underRoot) : usual));
  return {
    realStoreDir: folder(given.real, "nix/store", storeDir),
    stateDir: folder(given.state, "nix/var/nix", directories.state),
    logDir: folder(given.log, "nix/var/log/nix", directories.log),
  };
}
