import type { Bytes } from "../base/bytes.ts";
import { formatError } from "../base/errors.ts";
import { derivationPrinter } from "./aterm.ts";
import { contentAddressedPath, fixedOutputHash, textPath } from "./content-address.ts";
import {
  type Derivation,
  type DerivationOutput,
  derivationKind,
  derivationReferences,
  outputPathName,
} from "./derivation.ts";
import { type Hash, hexOf } from "./hash.ts";
import { hashBytes } from "./hashing.ts";
import { makeStorePath, type StorePath } from "./store-path.ts";

/**
 * A derivation's identity "modulo fixed outputs": how a fixed output is obtained does not count,
 * so that changing a download's URL rebuilds nothing.
 */
export interface DerivationHash {
  readonly hash: Hash;
  /** Whether it or an input is floating or impure, so that output paths cannot be known before building. */
  readonly deferred: boolean;
}

/** Gives `hashDerivation` of an input. Callers remember these, since each is needed many times. */
export type InputHashes = (drvPath: StorePath) => DerivationHash;

/** A derivation ready to be stored. */
export interface SealedDerivation {
  readonly drvPath: StorePath;
  readonly text: Bytes;
  readonly references: readonly StorePath[];
  readonly hash: DerivationHash;
}

const DEFERRED: DerivationOutput = { kind: "deferred" };

/** The hash that stands for this derivation in those that depend on it. */
export function hashDerivation(storeDir: string, derivation: Derivation, inputHashes: InputHashes): DerivationHash {
  return hashWith(derivationPrinter(storeDir, derivation), storeDir, derivation, inputHashes);
}

/** The hash that names its outputs, and its realisations: its own output paths are left out. */
export function hashWithoutOutputs(storeDir: string, derivation: Derivation, inputHashes: InputHashes): DerivationHash {
  const blank = derivationKind(derivation) === "input-addressed";
  const outputs = new Map(derivation.outputs);
  const env = new Map(derivation.env);
  for (const name of outputs.keys()) {
    if (blank) outputs.set(name, DEFERRED);
    if (env.has(name)) env.set(name, "" as Bytes);
  }
  return hashDerivation(storeDir, { ...derivation, outputs, env }, inputHashes);
}

/**
 * Computes the paths of input-addressed or deferred outputs, and puts them in `env` where it has those names.
 * They stay deferred if an input is. Other derivations are returned as they are.
 */
export function withOutputPaths(storeDir: string, derivation: Derivation, inputHashes: InputHashes): Derivation {
  const kind = derivationKind(derivation);
  if (kind !== "input-addressed" && kind !== "deferred") return derivation;
  const { hash, deferred } = hashWithoutOutputs(storeDir, derivation, inputHashes);
  const outputs = new Map(derivation.outputs);
  const env = new Map(derivation.env);
  for (const name of outputs.keys()) {
    const path = deferred
      ? undefined
      : makeStorePath(storeDir, `output:${name}`, hash, outputPathName(derivation.name, name));
    outputs.set(name, path ? { kind: "input-addressed", path } : DEFERRED);
    if (env.has(name)) env.set(name, (path ?? "") as Bytes);
  }
  return { ...derivation, outputs, env };
}

export function sealDerivation(storeDir: string, derivation: Derivation, inputHashes: InputHashes): SealedDerivation {
  const print = derivationPrinter(storeDir, derivation);
  const text = print(derivation.inputDrvs);
  const references = derivationReferences(derivation);
  const drvPath = textPath(storeDir, `${derivation.name}.drv`, text, references);
  return { drvPath, text, references, hash: hashWith(print, storeDir, derivation, inputHashes) };
}

function hashWith(
  print: ReturnType<typeof derivationPrinter>,
  storeDir: string,
  derivation: Derivation,
  inputHashes: InputHashes,
): DerivationHash {
  const kind = derivationKind(derivation);
  const out = derivation.outputs.get("out");
  if (out?.kind === "fixed") {
    const path = contentAddressedPath(storeDir, derivation.name, out.address);
    return { hash: fixedOutputHash(out.address, path), deferred: false };
  }

  let deferred = kind === "floating" || kind === "impure";
  const inputs = new Map<string, readonly string[]>();
  for (const [drvPath, outputs] of derivation.inputDrvs) {
    if (outputs.length === 0) throw formatError(`the input '${drvPath}' of '${derivation.name}' names no outputs`);
    const input = inputHashes(drvPath);
    deferred ||= input.deferred;
    // Two inputs can share a hash, if they differ only in how a fixed output is obtained.
    const key = hexOf(input.hash);
    const others = inputs.get(key);
    inputs.set(key, others ? [...new Set([...others, ...outputs])] : outputs);
  }
  return { hash: hashBytes("sha256", print(inputs)), deferred };
}
