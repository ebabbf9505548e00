import type { PathInfo } from "../../formats/path-info.ts";
import type { StorePath } from "../../formats/store-path.ts";

/** The closure of `root` among paths that are already described, and need not be valid yet. */
export function closureWithin(infos: ReadonlyMap<StorePath, PathInfo>, root: PathInfo): PathInfo[] {
  const closure = new Set([root]);
  for (const { references } of closure) for (const reference of references) closure.add(infos.get(reference)!);
  return [...closure];
}

export function totalSize(infos: readonly PathInfo[]): number {
  return infos.reduce((size, { narSize }) => size + narSize, 0);
}
