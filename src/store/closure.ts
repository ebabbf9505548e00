import { settleAll } from "../base/concurrency.ts";
import { FirnError } from "../base/errors.ts";
import type { PathInfo } from "../formats/path-info.ts";
import { isDerivationPath, type StorePath } from "../formats/store-path.ts";
import { capability } from "./capabilities.ts";
import { Derivations } from "./derivations.ts";
import { requirePathInfo } from "./queries.ts";
import type { Store } from "./store.ts";

export interface ClosureOptions {
  /** Take every step backwards, to whatever depends on the paths. */
  readonly referrers?: boolean;
  /** Also step from a derivation to its valid outputs. */
  readonly includeOutputs?: boolean;
  /** Also step from a path to its deriver, if that is valid. */
  readonly includeDerivers?: boolean;
}

/** The paths and all that they refer to, each after its references. Fails if one is not valid. */
export async function closureOf(
  store: Store,
  paths: Iterable<StorePath>,
  options: ClosureOptions = {},
): Promise<Map<StorePath, PathInfo>> {
  const derivations = new Derivations(store);
  const validOutputs = async (path: StorePath): Promise<StorePath[]> => {
    const outputs = isDerivationPath(path) ? [...(await derivations.outputPaths(path)).values()] : [];
    return [...(await store.queryValidPaths(outputs.filter((output) => output !== undefined)))];
  };
  const forwards = async ({ path, references, deriver }: PathInfo): Promise<StorePath[]> => [
    ...references,
    ...(options.includeOutputs ? await validOutputs(path) : []),
    ...(options.includeDerivers && deriver ? await store.queryValidPaths([deriver]) : []),
  ];
  const backwards = async ({ path }: PathInfo): Promise<StorePath[]> => [
    ...(await capability(store, "index").queryReferrers(path)),
    ...(options.includeOutputs ? await capability(store, "index").queryDerivers(path) : []),
    ...(options.includeDerivers ? await validOutputs(path) : []),
  ];
  const neighbours = options.referrers ? backwards : forwards;

  const found = new Map<StorePath, PathInfo>();
  // A level at a time, so that a distant store is asked about many paths at once.
  for (let level = new Set(paths); level.size > 0; ) {
    const infos = await settleAll([...level].map((path) => requirePathInfo(store, path)));
    for (const info of infos) found.set(info.path, info);
    level = new Set((await settleAll(infos.map(neighbours))).flat().filter((path) => !found.has(path)));
  }
  return new Map(sortPathInfos(found.values()).map((info) => [info.path, info]));
}

/** Puts each path after those that it refers to. */
export function sortPathInfos(infos: Iterable<PathInfo>): PathInfo[] {
  const byPath = new Map([...infos].map((info) => [info.path, info]));
  return referencesFirst(byPath.keys(), (path) => byPath.get(path)!.references).map((path) => byPath.get(path)!);
}

/** Sorts topologically, in the order that Nix does. References to other paths, and to oneself, do not count. */
export function referencesFirst<Path extends string>(
  paths: Iterable<Path>,
  referencesOf: (path: Path) => readonly Path[],
): Path[] {
  const roots = [...paths].sort();
  const unvisited = new Set(roots);
  const unfinished = new Set<Path>();
  const sorted: Path[] = [];
  // Chains of references can be longer than the call stack is deep.
  const stack: { path?: Path; rest: Iterator<Path> }[] = [{ rest: roots.values() }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const { done, value: next } = top.rest.next();
    if (done) {
      stack.pop();
      if (top.path !== undefined && unfinished.delete(top.path)) sorted.push(top.path);
    } else if (unvisited.delete(next)) {
      unfinished.add(next);
      stack.push({ path: next, rest: referencesOf(next).values() });
    } else if (next !== top.path && unfinished.has(next)) {
      throw new FirnError(`cycle detected in the references of '${next}' from '${top.path}'`);
    }
  }
  return sorted;
}
