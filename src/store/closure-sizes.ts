import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";

export interface ClosureSize {
  readonly narSize: number;
  readonly downloadSize: number;
}

/** Gives the total size of each path's closure. `closure` must be closed under references. */
export function closureSizer(closure: ReadonlyMap<StorePath, PathInfo>): (path: StorePath) => ClosureSize {
  // Asked about every path of a store, this makes many walks over one graph; numbers make each of them cheap.
  const infos = [...closure.values()];
  const numbers = new Map(infos.map(({ path }, number) => [path, number]));
  const edges = infos.map(({ references }) => references.map((reference) => numbers.get(reference)!));
  const lastWalk = new Uint32Array(infos.length);
  let walk = 0;
  return (path) => {
    const total = { narSize: 0, downloadSize: 0 };
    const todo = [numbers.get(path)!];
    lastWalk[todo[0]!] = ++walk;
    for (let number = todo.pop(); number !== undefined; number = todo.pop()) {
      total.narSize += infos[number]!.narSize;
      total.downloadSize += infos[number]!.download?.fileSize ?? 0;
      for (const next of edges[number]!) {
        if (lastWalk[next] !== walk) todo.push(next);
        lastWalk[next] = walk;
      }
    }
    return total;
  };
}
