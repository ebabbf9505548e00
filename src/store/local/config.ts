import { resolve } from "node:path";
import type { Context } from "../../base/context.ts";
import { boolean, string } from "../../base/settings/definition.ts";
import { percentDecode } from "../../formats/percent-encoding.ts";
import { type Folders, folderParameters, foldersOf } from "../folders.ts";
import { identityOf, type StoreIdentity } from "../identity.ts";
import { commonParameters } from "../parameters.ts";
import { printStoreUrl, readParameters, type StoreUrl } from "../url.ts";

const PARAMETERS = {
  ...commonParameters,
  ...folderParameters,
  "build-dir": string("", "Where its builds get their temporary directories."),
  "read-only": boolean(false, "Take no locks and write nothing."),
  "require-sigs": boolean(true, "Overrides the setting of that name."),
  "ignore-gc-delete-failure": boolean(false, "Only warn about garbage that cannot be deleted."),
};

/** A local store's URL, with every default worked out. */
export interface LocalConfig extends StoreIdentity, Folders {
  readonly buildDir: string | undefined;
  readonly systemFeatures: readonly string[] | undefined;
  readonly readOnly: boolean;
  readonly requireSigs: boolean | undefined;
  readonly ignoreDeleteFailure: boolean;
}

export function localConfig(context: Context, url: StoreUrl): LocalConfig {
  const parameters = readParameters(context.events, url, PARAMETERS);
  const given = <Name extends keyof typeof parameters>(name: Name): (typeof parameters)[Name] | undefined =>
    name in url.parameters ? parameters[name] : undefined;
  const root = parameters.root || percentDecode(url.location);
  const identity = identityOf(context, printStoreUrl(url), parameters);
  const storeDir = resolve(context.cwd, identity.storeDir);
  return {
    ...identity,
    ...foldersOf(context, storeDir, { ...parameters, root }),
    storeDir,
    buildDir: given("build-dir"),
    systemFeatures: given("system-features"),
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
