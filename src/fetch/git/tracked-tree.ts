import { join } from "node:path";
import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import { memoize } from "../../base/concurrency.ts";
import { readIfPresent } from "../../base/read-if-present.ts";
import { childPath, DiskTree, type FileType, type SourceTree, subtree, TREE_ROOT } from "../../base/source-tree.ts";
import { parseSubmodules } from "./config.ts";
import { type IndexEntry, MODES, readIndex } from "./index-file.ts";
import { isWorkTree, type Layout, workTreeLayout } from "./layout.ts";

/** The files of a work tree that Git tracks, as they are on disk now. */
export function trackedTree(folder: string, submodules: boolean): SourceTree {
  const disk = new DiskTree(folder);
  const entries = trackedEntries(folder, submodules);
  const entryAt = (path: string): IndexEntry | undefined => entries[firstFrom(entries, path)];

  // Git does not track folders: one is there for as long as a tracked file in it is.
  const holdsTracked = memoize((path: Bytes): boolean => {
    const prefix = `${path.slice(1)}/`;
    if (!entryAt(prefix)?.path.startsWith(prefix)) return false;
    return disk.readDirectory(path).some(({ name, type }) => isVisible(childPath(path, name), type));
  });
  const isVisible = (path: Bytes, type: FileType): boolean => {
    const entry = entryAt(path.slice(1));
    if (entry?.path !== path.slice(1)) return type === "directory" && holdsTracked(path);
    return entry.mode === MODES.submodule ? type === "directory" : type === "regular" || type === "symlink";
  };

  return {
    ...subtree(disk, TREE_ROOT),
    stat(path) {
      const status = disk.stat(path);
      return status && (path === TREE_ROOT || isVisible(path, status.type)) ? status : undefined;
    },
    readDirectory: (path) =>
      disk.readDirectory(path).filter(({ name, type }) => isVisible(childPath(path, name), type)),
  };
}

/** The paths of a work tree's submodules, whether checked out or not. */
export function submodulePaths(layout: Layout, entries: readonly IndexEntry[] = readIndex(layout)): string[] {
  const declared = parseSubmodules(readIfPresent(join(layout.folder, ".gitmodules"))?.toString() ?? "");
  return entries
    .filter(({ mode }) => mode === MODES.submodule)
    .map(({ path }) => toText(path))
    .filter((path) => declared.some((submodule) => submodule.path === path));
}

function trackedEntries(folder: string, submodules: boolean): IndexEntry[] {
  const layout = workTreeLayout(folder);
  const entries = readIndex(layout);
  const files = entries.filter(({ mode }) => mode !== MODES.submodule);
  if (!submodules) return files;
  const nested = submodulePaths(layout, entries).flatMap((path) => {
    const root = toBytes(path);
    const inside = isWorkTree(join(folder, path)) ? trackedEntries(join(folder, path), true) : [];
    return [
      entries[firstFrom(entries, root)]!,
      ...inside.map((each) => ({ ...each, path: childPath(root, each.path) })),
    ];
  });
  return files.concat(nested).sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** The position of the first entry that does not sort before `path`. */
function firstFrom(entries: readonly IndexEntry[], path: string): number {
  let [low, high] = [0, entries.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (entries[middle]!.path < path) low = middle + 1;
    else high = middle;
  }
  return low;
}
