import { printSize } from "../../base/sizes.ts";
import { type CollectOptions, type CollectResult, capability } from "../../store/capabilities.ts";
import type { Store } from "../../store/store.ts";

/** Deletes, and prints how much, even after a failure or Ctrl-C. */
export async function collectAndReport(
  store: Store,
  options: CollectOptions,
  print: (line: string) => void,
): Promise<void> {
  const report = ({ paths, bytesFreed }: CollectResult): void =>
    print(`${paths.length} store paths deleted, ${printSize(bytesFreed)} freed`);
  report(await capability(store, "collector").collect({ ...options, onCutShort: report }));
}

/** `<holder> -> <path>` for each root whose path `wanted` accepts. */
export async function describeRoots(store: Store, wanted: (path: string) => boolean = () => true): Promise<string[]> {
  const roots = [...(await capability(store, "collector").findRoots())].filter(([path]) => wanted(path));
  return roots.flatMap(([path, holders]) => holders.map((holder) => `${holder} -> ${path}`)).sort();
}
