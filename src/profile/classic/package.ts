import { FirnError } from "../../base/errors.ts";
import type { Details, Meta, PackageFacts } from "../../evaluation/queries/packages.ts";
import { built, type DerivedPath, opaque } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";

/** A package as `nix-env` installs it. */
export interface Package {
  readonly name: string;
  readonly system?: string | undefined;
  readonly outPath: StorePath;
  /** Those that are installed. */
  readonly outputs: Readonly<Record<string, StorePath>>;
  readonly drvPath?: StorePath | undefined;
  readonly meta: Readonly<Record<string, Meta>>;
}

type MetaTable = Readonly<Record<string, Meta | null>> | undefined;

/** What `packageOf` needs. */
export const EVERY_DETAIL: Details = { system: true, outputs: "paths", drvPath: true, meta: "all" };

export function packageOf(facts: PackageFacts, outputNames = outputsToInstall(facts)): Package {
  const { name, system, outPath, outputs = {}, drvPath, meta = {} } = facts;
  return {
    ...{ name, system, outPath: outPath!, drvPath },
    outputs: Object.fromEntries(outputNames.toSorted().map((output) => [output, outputs[output]!])),
    meta: Object.fromEntries(Object.entries(meta).filter((entry): entry is [string, Meta] => entry[1] !== null)),
  };
}

function outputsToInstall({ name, outputs = {}, outputName = "", outputSpecified, meta }: PackageFacts): string[] {
  if (outputSpecified && !Object.hasOwn(outputs, outputName))
    throw new FirnError(`the derivation '${name}' does not have output '${outputName}'`);
  const wanted = outputSpecified ? [outputName] : (meta?.outputsToInstall ?? Object.keys(outputs));
  if (
    Array.isArray(wanted) &&
    wanted.every((each): each is string => typeof each === "string" && Object.hasOwn(outputs, each))
  )
    return wanted;
  throw new FirnError(`the derivation '${name}' has bad 'meta.outputsToInstall'`);
}

/** What has to be in the store before a package can be installed. */
export function requirementsOf({ drvPath, outputs }: Package): DerivedPath[] {
  return drvPath ? [built(drvPath, Object.keys(outputs))] : Object.values(outputs).map(opaque);
}

// `--set-flag` writes strings, so each of these reads a string too.

export function priorityOf(meta: MetaTable): number | undefined {
  const priority = meta?.priority;
  const text = typeof priority === "object" && priority !== null && "int" in priority ? priority.int : priority;
  return typeof text === "string" && /^-?\d+$/.test(text) ? Number(text) : undefined;
}

export function isActive(meta: MetaTable): boolean {
  return String(meta?.active) !== "false";
}

/** Whether the package may be neither replaced nor upgraded. */
export function isKept(meta: MetaTable): boolean {
  return String(meta?.keep) === "true";
}
