import { bytesOf } from "../base/bytes.ts";
import { memoize, settleAll } from "../base/concurrency.ts";
import { formatError, messageOf, whileDoing } from "../base/errors.ts";
import { parseDerivation, printDerivation } from "../formats/aterm.ts";
import { textPath } from "../formats/content-address.ts";
import {
  type Derivation,
  derivationKind,
  derivationName,
  derivationReferences,
  staticOutputPaths,
} from "../formats/derivation.ts";
import {
  type DerivationHash,
  hashDerivation,
  hashWithoutOutputs,
  type InputHashes,
  withOutputPaths,
} from "../formats/derivation-hash.ts";
import { type OutputId, outputId } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import { readStoreFile } from "./queries.ts";
import type { AddOptions, Store } from "./store.ts";

export async function readDerivation(store: Store, drvPath: StorePath): Promise<Derivation> {
  return parseDerivationFile(store.storeDir, drvPath, await readStoreFile(store, drvPath));
}

export function parseDerivationFile(storeDir: string, drvPath: StorePath, contents: Uint8Array): Derivation {
  if (contents.length === 0) throw formatError(`file '${drvPath}' is empty (possible filesystem corruption)`);
  try {
    return parseDerivation(storeDir, derivationName(drvPath), bytesOf(contents));
  } catch (error) {
    throw formatError(`error parsing derivation '${drvPath}': ${messageOf(error)}`);
  }
}

/** Stores a derivation as it is. Its inputs must be valid. */
export async function writeDerivation(store: Store, derivation: Derivation, options?: AddOptions): Promise<StorePath> {
  const text = printDerivation(store.storeDir, derivation);
  const references = derivationReferences(derivation);
  const path = textPath(store.storeDir, `${derivation.name}.drv`, text, references);
  await store.addTexts([{ path, text, references }], options);
  return path;
}

/** A store's derivations, each read and hashed at most once. Keep one for the length of a job. */
export class Derivations {
  readonly #store: Store;
  readonly read: (drvPath: StorePath) => Promise<Derivation>;

  constructor(store: Store, read = (drvPath: StorePath): Promise<Derivation> => readDerivation(store, drvPath)) {
    this.#store = store;
    this.read = memoize(read);
  }

  /** The hash that stands for a derivation in those that depend on it. */
  readonly hash = memoize(async (drvPath: StorePath): Promise<DerivationHash> => {
    const derivation = await this.read(drvPath);
    return hashDerivation(this.#store.storeDir, derivation, await this.inputHashes(derivation));
  });

  /** What the functions of `derivation-hash.ts` need for a derivation, which itself need not be stored. */
  async inputHashes(derivation: Derivation): Promise<InputHashes> {
    const inputs = derivationKind(derivation) === "fixed" ? [] : [...derivation.inputDrvs.keys()];
    const hashes = new Map(await settleAll(inputs.map(async (input) => [input, await this.hash(input)] as const)));
    return (input) => hashes.get(input)!;
  }

  /** The keys under which a derivation's realisations are recorded, by output name. */
  async outputIds(derivation: Derivation): Promise<Map<string, OutputId>> {
    const { hash } = hashWithoutOutputs(this.#store.storeDir, derivation, await this.inputHashes(derivation));
    return new Map([...derivation.outputs.keys()].map((name) => [name, outputId(hash, name)]));
  }

  /** Each output's path, valid or not. Undefined where only building can tell, and `builtIn` has not. */
  async outputPaths(drvPath: StorePath, builtIn = this.#store): Promise<Map<string, StorePath | undefined>> {
    const derivation = await this.read(drvPath);
    const paths = staticOutputPaths(this.#store.storeDir, derivation);
    if ([...paths.values()].every(Boolean)) return paths;
    for (const [name, id] of await this.outputIds(derivation)) {
      paths.set(name, (await builtIn.queryRealisation(id))?.outPath);
    }
    return paths;
  }

  /** Refuses a derivation that claims output paths other than its own, which would let it forge any package. */
  async check(drvPath: StorePath, derivation: Derivation): Promise<void> {
    const { storeDir } = this.#store;
    try {
      const kind = derivationKind(derivation);
      if (kind !== "input-addressed" && kind !== "fixed") return;
      const claimed = staticOutputPaths(storeDir, derivation);
      const proper = withOutputPaths(storeDir, derivation, await this.inputHashes(derivation));
      for (const [name, path] of staticOutputPaths(storeDir, proper)) {
        if (claimed.get(name) !== path) {
          const expected = path ? `'${path}'` : "deferred";
          throw formatError(`derivation has incorrect output '${claimed.get(name)}', should be ${expected}`);
        }
        checkOutputVariable(name, derivation.env.get(name), path);
      }
    } catch (error) {
      throw whileDoing(error, `while checking derivation '${drvPath}'`);
    }
  }
}

function checkOutputVariable(name: string, value: string | undefined, path: StorePath | undefined): void {
  if (value === path) return;
  const [state, found] = value === undefined ? ["missing", "not present"] : ["incorrect", `actually '${value}'`];
  throw formatError(`derivation has ${state} environment variable '${name}', should be '${path}' but is ${found}`);
}
