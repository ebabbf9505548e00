import type { Bytes } from "../base/bytes.ts";
import { rewriter } from "../base/rewrite.ts";
import { type Derivation, upstreamPlaceholder } from "../formats/derivation.ts";
import { type InputHashes, sealDerivation, withOutputPaths } from "../formats/derivation-hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import { Derivations } from "../store/derivations.ts";
import { isValidPath } from "../store/queries.ts";
import type { Store } from "../store/store.ts";

/** For each input derivation, the paths of the outputs that are needed of it. */
export type InputOutputs = ReadonlyMap<StorePath, ReadonlyMap<string, StorePath>>;

/** For a derivation that has no input derivations. */
export const NO_INPUT_HASHES: InputHashes = (drvPath) => {
  throw new Error(`a resolved derivation has the input '${drvPath}'`);
};

/** Its sources, and the outputs that it needs of other derivations. */
export function directInputs(derivation: Derivation, inputs: InputOutputs): StorePath[] {
  return [...new Set([...derivation.inputSrcs, ...[...inputs.values()].flatMap((outputs) => [...outputs.values()])])];
}

/**
 * The same recipe, on the paths that its inputs turned out to have. Two derivations whose inputs came out
 * the same resolve to one, which is what spares a rebuild.
 */
export function resolveDerivation(storeDir: string, derivation: Derivation, inputs: InputOutputs): Derivation {
  const placeholders = [...inputs].flatMap(([drvPath, outputs]) =>
    [...outputs].map(([name, path]) => [upstreamPlaceholder(drvPath, name), path] as const),
  );
  const rewrite = rewriter(new Map(placeholders)) as (text: string) => Bytes;
  const resolved: Derivation = {
    ...derivation,
    inputDrvs: new Map(),
    inputSrcs: directInputs(derivation, inputs),
    builder: rewrite(derivation.builder),
    args: derivation.args.map(rewrite),
    env: new Map([...derivation.env].map(([name, value]) => [rewrite(name), rewrite(value)])),
  };
  return withOutputPaths(storeDir, resolved, NO_INPUT_HASHES);
}

/** The path that a resolved derivation is stored under. */
export function resolvedPath(storeDir: string, resolved: Derivation): StorePath {
  return sealDerivation(storeDir, resolved, NO_INPUT_HASHES).drvPath;
}

/** What a stored derivation resolves to, and so where its log may be. Undefined until its inputs have been built. */
export async function findResolution(store: Store, drvPath: StorePath): Promise<StorePath | undefined> {
  if (!(await isValidPath(store, drvPath))) return undefined;
  const derivations = new Derivations(store);
  const derivation = await derivations.read(drvPath);
  const inputs = new Map<StorePath, Map<string, StorePath>>();
  for (const [input, names] of derivation.inputDrvs) {
    const paths = await derivations.outputPaths(input);
    if (!names.every((name) => paths.get(name))) return undefined;
    inputs.set(input, new Map(names.map((name) => [name, paths.get(name)!])));
  }
  return resolvedPath(store.storeDir, resolveDerivation(store.storeDir, derivation, inputs));
}
