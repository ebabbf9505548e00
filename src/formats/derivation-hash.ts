import type { Bytes } from "../base/bytes.ts";
import { formatError } from "../base/errors.ts";
import { DerivationPrinter, printInputs } from "./aterm.ts";
import { fixedOutputHash, textPath } from "./content-address.ts";
import {
  type Derivation,
  type DerivationOutput,
  derivationKind,
  derivationReferences,
  outputPathName,
  staticOutputPath,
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
  return new DerivationHasher(storeDir, derivation, inputHashes).hash();
}

/** The hash that names its outputs, and its realisations: its own output paths are left out. */
export function hashWithoutOutputs(storeDir: string, derivation: Derivation, inputHashes: InputHashes): DerivationHash {
  return new DerivationHasher(storeDir, derivation, inputHashes).hashWithoutOutputs();
}

/**
 * Computes the paths of input-addressed or deferred outputs, and puts them in `env` where it has those names.
 * They stay deferred if an input is. Other derivations are returned as they are.
 */
export function withOutputPaths(storeDir: string, derivation: Derivation, inputHashes: InputHashes): Derivation {
  const outputs = new DerivationHasher(storeDir, derivation, inputHashes).computeOutputs();
  if (!outputs) return derivation;
  const env = new Map(derivation.env);
  for (const [name, output] of outputs) if (env.has(name)) env.set(name, pathOrNothing(output) as Bytes);
  return { ...derivation, outputs, env };
}

export function sealDerivation(storeDir: string, derivation: Derivation, inputHashes: InputHashes): SealedDerivation {
  return new DerivationHasher(storeDir, derivation, inputHashes).seal(undefined);
}

/** `sealDerivation` after `withOutputPaths`, in about half the time. */
export function sealWithOutputPaths(
  storeDir: string,
  draft: Derivation,
  inputHashes: InputHashes,
): { sealed: SealedDerivation; outputs: Outputs } {
  const hasher = new DerivationHasher(storeDir, draft, inputHashes);
  const outputs = hasher.computeOutputs();
  return { sealed: hasher.seal(outputs), outputs: outputs ?? draft.outputs };
}

type Outputs = Derivation["outputs"];

class DerivationHasher extends DerivationPrinter {
  readonly #kind: DerivationOutput["kind"];
  /** The inputs, with their hashes in place of their paths. */
  readonly #inputs: string;
  readonly #deferred: boolean;

  constructor(storeDir: string, derivation: Derivation, inputHashes: InputHashes) {
    super(storeDir, derivation);
    this.#kind = derivationKind(derivation);
    this.#deferred = this.#kind === "floating" || this.#kind === "impure";
    const inputs = new Map<string, readonly string[]>();
    for (const [drvPath, outputs] of this.#kind === "fixed" ? [] : derivation.inputDrvs) {
      if (outputs.length === 0) throw formatError(`the input '${drvPath}' of '${derivation.name}' names no outputs`);
      const input = inputHashes(drvPath);
      this.#deferred ||= input.deferred;
      // Two inputs can share a hash, if they differ only in how a fixed output is obtained.
      const key = hexOf(input.hash);
      const others = inputs.get(key);
      inputs.set(key, others ? [...new Set([...others, ...outputs])] : outputs);
    }
    this.#inputs = printInputs(inputs);
  }

  hash(outputs?: Outputs, variable?: (output: string) => string): DerivationHash {
    const out = this.derivation.outputs.get("out");
    if (out?.kind === "fixed") {
      const path = staticOutputPath(this.storeDir, this.derivation.name, out)!;
      return { hash: fixedOutputHash(out.address, path), deferred: false };
    }
    return { hash: hashBytes("sha256", this.print(this.#inputs, outputs, variable)), deferred: this.#deferred };
  }

  hashWithoutOutputs(): DerivationHash {
    return this.hash(this.#kind === "input-addressed" ? this.#eachOutput(() => DEFERRED) : undefined, () => "");
  }

  /** Undefined unless they are input-addressed or deferred. */
  computeOutputs(): Outputs | undefined {
    if (this.#kind !== "input-addressed" && this.#kind !== "deferred") return undefined;
    if (this.#deferred) return this.#eachOutput(() => DEFERRED);
    const { hash } = this.hashWithoutOutputs();
    return this.#eachOutput((name) => ({
      kind: "input-addressed",
      path: makeStorePath(this.storeDir, `output:${name}`, hash, outputPathName(this.derivation.name, name)),
    }));
  }

  /** With `computed` outputs in place of its own, if they are given. */
  seal(computed: Outputs | undefined): SealedDerivation {
    const { derivation } = this;
    const variable = computed && ((name: string): string => pathOrNothing(computed.get(name)!));
    const text = this.print(printInputs(derivation.inputDrvs), computed, variable);
    const references = derivationReferences(derivation);
    const drvPath = textPath(this.storeDir, `${derivation.name}.drv`, text, references);
    return { drvPath, text, references, hash: this.hash(computed, variable) };
  }

  #eachOutput(make: (name: string) => DerivationOutput): Outputs {
    const outputs = new Map<string, DerivationOutput>();
    for (const name of this.derivation.outputs.keys()) outputs.set(name, make(name));
    return outputs;
  }
}

function pathOrNothing(output: DerivationOutput): string {
  return output.kind === "input-addressed" ? output.path : "";
}
