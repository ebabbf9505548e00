import { formatError } from "../base/errors.ts";
import { isDerivationPath, nameProblem, parseStorePath, type StorePath } from "./store-path.ts";

/** Which outputs of a derivation are wanted. Names are sorted. */
export type OutputsSpec = "all" | readonly string[];

/** Something that a store can be asked to have: a path as such, or outputs of a derivation. */
export type DerivedPath =
  | { readonly kind: "opaque"; readonly path: StorePath }
  | { readonly kind: "built"; readonly drvPath: StorePath; readonly outputs: OutputsSpec };

export function opaque(path: StorePath): DerivedPath {
  return { kind: "opaque", path };
}

export function built(drvPath: StorePath, outputs: OutputsSpec = "all"): DerivedPath {
  return { kind: "built", drvPath, outputs: outputs === "all" ? outputs : [...new Set(outputs)].sort() };
}

/** The path itself, or the `.drv` file. */
export function basePathOf(path: DerivedPath): StorePath {
  return path.kind === "opaque" ? path.path : path.drvPath;
}

/** `*` or `out,dev` */
export function parseOutputsSpec(text: string): OutputsSpec {
  if (text === "*") return "all";
  const names = text.split(",");
  if (names.some(nameProblem)) throw formatError(`invalid outputs specifier '${text}'`);
  return [...new Set(names)].sort();
}

export function printOutputsSpec(outputs: OutputsSpec): string {
  return outputs === "all" ? "*" : outputs.join();
}

/** The classic commands and the wire protocols separate the outputs with `!`. */
export function printDerivedPath(path: DerivedPath, separator: "^" | "!" = "^"): string {
  return path.kind === "opaque" ? path.path : path.drvPath + separator + printOutputsSpec(path.outputs);
}

export function parseDerivedPath(storeDir: string, text: string, separator: "^" | "!" = "^"): DerivedPath {
  const at = text.lastIndexOf(separator);
  if (at < 0) return opaque(parseStorePath(storeDir, text));
  const drvPath = parseStorePath(storeDir, text.slice(0, at));
  if (!isDerivationPath(drvPath)) throw formatError(`store path '${drvPath}' is not a valid derivation path`);
  return built(drvPath, parseOutputsSpec(text.slice(at + 1)));
}
