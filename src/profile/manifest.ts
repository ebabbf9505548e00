import * as t from "typanion";
import { formatError } from "../base/errors.ts";
import { type OutputsSpec, printOutputsSpec } from "../formats/derived-path.ts";
import { type ExactJson, parseExactJson } from "../formats/exact-json.ts";
import { nameOf, parseStorePath, type StorePath } from "../formats/store-path.ts";
import { parsePackageName } from "../formats/version.ts";

/** The flake attribute that a package came from. */
export interface Origin {
  readonly originalUrl: string;
  /** Locked. */
  readonly url: string;
  readonly attrPath: string;
  /** Undefined for the package's default outputs. */
  readonly outputs: OutputsSpec | undefined;
}

/** A package in a profile of `nix profile`. */
export interface Element {
  readonly storePaths: readonly StorePath[];
  readonly active: boolean;
  /** Of two files with one name, that with the lower number wins. */
  readonly priority: number;
  readonly origin?: Origin | undefined;
}

/** Elements by the name that the user calls them. */
export type Manifest = Map<string, Element>;

export const DEFAULT_PRIORITY = 5;

const optionalString = t.isOptional(t.isNullable(t.isString()));
const isVersioned = t.isPartial({ version: t.isNumber(), elements: t.isUnknown() });
const isElement = t.isPartial({
  storePaths: t.isArray(t.isString()),
  active: t.isBoolean(),
  priority: t.isOptional(t.isNumber()),
  attrPath: optionalString,
  outputs: t.isOptional(t.isNullable(t.isArray(t.isString()))),
  url: optionalString,
  originalUrl: optionalString,
  // Version 1's names for the last two.
  uri: optionalString,
  originalUri: optionalString,
});

/** Reads `manifest.json` in versions 1 to 3. */
export function parseManifest(storeDir: string, text: string, file: string): Manifest {
  const json: unknown = parseExactJson(text, `the profile manifest '${file}'`);
  if (!isVersioned(json) || typeof json.elements !== "object") throw formatError(`'${file}' is not a profile manifest`);
  if (![1, 2, 3].includes(json.version))
    throw formatError(`profile manifest '${file}' has unsupported version ${json.version}`);
  const manifest: Manifest = new Map();
  for (const [key, entry] of Object.entries(json.elements ?? {})) {
    const errors: string[] = [];
    if (!isElement(entry, { errors, p: key }))
      throw formatError(`in the profile manifest '${file}', element ${errors[0]}`);
    const url = entry.url ?? entry.uri;
    const outputs = entry.outputs?.includes("*") ? "all" : (entry.outputs ?? undefined);
    const element: Element = {
      storePaths: entry.storePaths.map((path) => parseStorePath(storeDir, path)),
      active: entry.active,
      priority: entry.priority ?? DEFAULT_PRIORITY,
      origin: url
        ? { url, originalUrl: entry.originalUrl ?? entry.originalUri ?? url, attrPath: entry.attrPath ?? "", outputs }
        : undefined,
    };
    addElement(manifest, element, Array.isArray(json.elements) ? undefined : key);
  }
  return manifest;
}

export function manifestToJson(manifest: Manifest): ExactJson {
  const elements = [...manifest].map(([name, { storePaths, active, priority, origin }]) => {
    const from = origin && { ...origin, outputs: origin.outputs === "all" ? ["*"] : (origin.outputs ?? null) };
    return [name, { storePaths: storePaths.toSorted(), active, priority, ...from }];
  });
  return { version: 3, elements: Object.fromEntries(elements) };
}

/** A name that is taken gets a number. */
export function addElement(manifest: Manifest, element: Element, wanted = naturalName(element)): void {
  let name = wanted;
  for (let number = 1; manifest.has(name); number++) name = `${wanted}-${number}`;
  manifest.set(name, element);
}

export function sortedElements(manifest: Manifest): [string, Element][] {
  return [...manifest].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** The flake's folder or the attribute's last name, if either says something, and otherwise the flake's own name. */
export function naturalName(element: Element): string {
  if (!element.origin) return describeElement(element);
  const { originalUrl, attrPath } = element.origin;
  const [, location = "", query] = /^([^?]*)(?:\?(.*))?$/s.exec(originalUrl) ?? [];
  const attribute = /^(?!defaultPackage\.[\w-]+$)(?:[\w-]+\.)*(?!default$)([\w-]+)$/.exec(attrPath)?.[1];
  const flake = /^(?:github|gitlab|sourcehut):[\w-]+\/([\w-]+)(?:\/|$)/.exec(location) ?? /\/([\w-]+)$/.exec(location);
  return new URLSearchParams(query).get("dir") ?? attribute ?? flake?.[1] ?? describeElement(element);
}

/** The installable that it came from, or else the names of its packages. */
export function describeElement({ origin, storePaths }: Element): string {
  if (origin) return `${origin.originalUrl}#${selectionOf(origin)}`;
  return [...new Set(storePaths.map((path) => parsePackageName(nameOf(path)).name))].sort().join(", ");
}

export function selectionOf({ attrPath, outputs }: Origin): string {
  return outputs === undefined ? attrPath : `${attrPath}^${printOutputsSpec(outputs)}`;
}
