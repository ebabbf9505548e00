import { printSize } from "../../base/sizes.ts";
import type { Session } from "../../installables/session.ts";
import { forgetLostProjects } from "../../shell/project-roots.ts";
import { removeAbandonedShellFolders } from "../../shell/temporary-folder.ts";
import { type CollectOptions, type CollectResult, capability } from "../../store/capabilities.ts";
import type { Store } from "../../store/store.ts";

/** A whole collection: the store's dead paths, and what shells have left behind. */
export async function collectGarbage(
  session: Session,
  { maxFreed, dryRun = false }: { readonly maxFreed: number | undefined; readonly dryRun?: boolean },
  print: (line: string) => void,
): Promise<void> {
  const store = await session.store();
  const collector = capability(store, "collector");
  if (dryRun)
    return print(`${(await collector.collect({ action: "list-dead" })).paths.length} store paths would be deleted`);
  forgetLostProjects(session);
  removeAbandonedShellFolders(session);
  await collectAndReport(store, { action: "delete-dead", maxFreed }, print);
}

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
