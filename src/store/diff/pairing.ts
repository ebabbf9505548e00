import { nameOf, type StorePath } from "../../formats/store-path.ts";
import { parsePackageName } from "../../formats/version.ts";

export interface Pairing {
  readonly pairs: readonly (readonly [before: StorePath, after: StorePath])[];
  readonly removed: readonly StorePath[];
  readonly added: readonly StorePath[];
}

/** From the surest sign that two paths play the same part to the weakest. */
const LIKENESSES: readonly ((path: StorePath) => string)[] = [
  (path) => path,
  nameOf,
  (path) => parsePackageName(nameOf(path).replace(/\.drv$/, "")).name,
];

/** Finds what each path became. Paths that are alike pair up in the order given. */
export function pairUp(before: readonly StorePath[], after: readonly StorePath[]): Pairing {
  const pairs: [StorePath, StorePath][] = [];
  const removed = new Set(before);
  const added = new Set(after);
  for (const likeness of LIKENESSES) {
    const candidates = new Map<string, StorePath[]>();
    for (const path of added) candidates.set(likeness(path), [...(candidates.get(likeness(path)) ?? []), path]);
    for (const path of removed) {
      const match = candidates.get(likeness(path))?.shift();
      if (!match) continue;
      removed.delete(path);
      added.delete(match);
      pairs.push([path, match]);
    }
  }
  return { pairs, removed: [...removed], added: [...added] };
}
