import { join, resolve } from "node:path";
import type { Context } from "../../base/context.ts";
import { boolean, string } from "../../base/settings/definition.ts";
import { commonParameters } from "../parameters.ts";
import { percentDecode, readParameters, type StoreUrl } from "../url.ts";

const PARAMETERS = {
  ...commonParameters,
  root: string("", "The folder that stands for `/`: the store is in its `nix/store`."),
  real: string("", "Where the store's files really are."),
  state: string("", "The folder of its database and roots."),
  log: string("", "The folder of its build logs."),
  "build-dir": string("", "Where its builds get their temporary directories."),
  "read-only": boolean(false, "Take no locks and write nothing."),
  "require-sigs": boolean(true, "Overrides the setting of that name."),
  "ignore-gc-delete-failure": boolean(false, "Only warn about garbage that cannot be deleted."),
};

/** A local store's URL, with every default worked out. */
export interface LocalConfig {
  readonly storeDir: string;
  readonly realStoreDir: string;
  readonly stateDir: string;
  readonly logDir: string;
  readonly buildDir: string | undefined;
  readonly systemFeatures: readonly string[] | undefined;
  readonly priority: number;
  readonly trusted: boolean;
  readonly wantMassQuery: boolean;
  readonly readOnly: boolean;
  readonly requireSigs: boolean | undefined;
  readonly ignoreDeleteFailure: boolean;
}

export function localConfig({ cwd, directories, events }: Context, url: StoreUrl): LocalConfig {
  const parameters = readParameters(events, url, PARAMETERS);
  const given = <Name extends keyof typeof parameters>(name: Name): (typeof parameters)[Name] | undefined =>
    name in url.parameters ? parameters[name] : undefined;
  const root = parameters.root || percentDecode(url.location);
  const folder = (chosen: string, underRoot: string, usual: string): string =>
    resolve(cwd, chosen || (root ? join(root, underRoot) : usual));
  const storeDir = resolve(cwd, parameters.store || directories.store);
  return {
    storeDir,
    realStoreDir: folder(parameters.real, "nix/store", storeDir),
    stateDir: folder(parameters.state, "nix/var/nix", directories.state),
    logDir: folder(parameters.log, "nix/var/log/nix", directories.log),
    buildDir: given("build-dir"),
    systemFeatures: given("system-features"),
    priority: parameters.priority,
    trusted: parameters.trusted,
    wantMassQuery: parameters["want-mass-query"],
    readOnly: parameters["read-only"],
    requireSigs: given("require-sigs"),
    ignoreDeleteFailure: parameters["ignore-gc-delete-failure"],
  };
}

/** Where a store path is on this machine. */
export function locate({ storeDir, realStoreDir }: LocalConfig, path: string): string {
  return realStoreDir + path.slice(storeDir.length);
}

/** The files, under the state folder, through which processes that share a store cooperate. Nix uses the same. */
const STATE_FILES = {
  database: "db/db.sqlite",
  schema: "db/schema",
  schemaLock: "db/big-lock",
  reserve: "db/reserved",
  roots: "gcroots",
  profiles: "profiles",
  temporaryRoots: "temproots",
  collectorLock: "gc.lock",
  collectorSocket: "gc-socket/socket",
};

export function stateFile({ stateDir }: LocalConfig, name: keyof typeof STATE_FILES): string {
  return `${stateDir}/${STATE_FILES[name]}`;
}

/** Holds one hard link to each distinct file of an optimised store, named by its hash. */
export function linksDir({ realStoreDir }: LocalConfig): string {
  return `${realStoreDir}/.links`;
}
