import type { Bytes } from "../base/bytes.ts";
import { formatError } from "../base/errors.ts";
import { type ContentAddress, type ContentScheme, contentAddressedPath } from "./content-address.ts";
import { printHash } from "./hash.ts";
import { hashBytes } from "./hashing.ts";
import { hashPartOf, nameOf, type StorePath } from "./store-path.ts";

export type DerivationOutput =
  | { readonly kind: "input-addressed"; readonly path: StorePath }
  /** `path` follows from the address, and is there only to save computing it again. */
  | { readonly kind: "fixed"; readonly address: ContentAddress; readonly path?: StorePath }
  /** Addressed by whatever content the build produces. */
  | ({ readonly kind: "floating" } & ContentScheme)
  | ({ readonly kind: "impure" } & ContentScheme)
  /** Input-addressed, but with a floating input whose path is not known yet. */
  | { readonly kind: "deferred" };

/** A build recipe. Maps and lists of paths may be in any order; printing sorts them. */
export interface Derivation {
  readonly name: string;
  readonly outputs: ReadonlyMap<string, DerivationOutput>;
  /** The outputs that it needs of other derivations. */
  readonly inputDrvs: ReadonlyMap<StorePath, readonly string[]>;
  readonly inputSrcs: readonly StorePath[];
  readonly system: Bytes;
  readonly builder: Bytes;
  readonly args: readonly Bytes[];
  /** The keys are bytes too. Structured attributes are the JSON under `STRUCTURED_ATTRS`. */
  readonly env: ReadonlyMap<string, Bytes>;
}

export const STRUCTURED_ATTRS = "__json";

/** All outputs of one derivation are of one kind. */
export function derivationKind(derivation: Derivation): DerivationOutput["kind"] {
  const [first, ...others] = derivation.outputs.values();
  if (!first) throw formatError("must have at least one output");
  if (others.some(({ kind }) => kind !== first.kind)) throw formatError("can't mix derivation output types");
  if (first.kind === "fixed" && (others.length > 0 || !derivation.outputs.has("out"))) {
    throw formatError('a fixed-output derivation must have exactly one output, named "out"');
  }
  return first.kind;
}

/** The name of the derivation in a `.drv` file. */
export function derivationName(drvPath: StorePath): string {
  return nameOf(drvPath).replace(/\.drv$/, "");
}

export function outputPathName(name: string, output: string): string {
  return output === "out" ? name : `${name}-${output}`;
}

/** The path of each output, or undefined where only building can tell. */
export function staticOutputPaths(storeDir: string, derivation: Derivation): Map<string, StorePath | undefined> {
  const paths = new Map<string, StorePath | undefined>();
  for (const [name, output] of derivation.outputs) {
    paths.set(name, staticOutputPath(storeDir, outputPathName(derivation.name, name), output));
  }
  return paths;
}

export function staticOutputPath(storeDir: string, pathName: string, output: DerivationOutput): StorePath | undefined {
  if (output.kind === "input-addressed") return output.path;
  return output.kind === "fixed"
    ? (output.path ?? contentAddressedPath(storeDir, pathName, output.address))
    : undefined;
}

/** The references of its `.drv` file. */
export function derivationReferences(derivation: Derivation): StorePath[] {
  return [...new Set([...derivation.inputSrcs, ...derivation.inputDrvs.keys()])].sort();
}

/** What stands for one of a derivation's own outputs until it is built: `builtins.placeholder`. */
export function outputPlaceholder(output: string): Bytes {
  return placeholder(`nix-output:${output}`);
}

/** What stands for another derivation's output whose path is not known yet. */
export function upstreamPlaceholder(drvPath: StorePath, output: string): Bytes {
  return placeholder(`nix-upstream-output:${hashPartOf(drvPath)}:${outputPathName(derivationName(drvPath), output)}`);
}

function placeholder(text: string): Bytes {
  return `/${printHash(hashBytes("sha256", text as Bytes), "nix32")}` as Bytes;
}
