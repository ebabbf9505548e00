import { posix } from "node:path";
import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import { isInStore, type StorePath, splitStorePath } from "../../formats/store-path.ts";
import { realPathOf } from "../../store/capabilities.ts";
import { closureOf } from "../../store/closure.ts";
import type { Store } from "../../store/store.ts";
import { runPreBuildHook } from "../hooks.ts";
import type { Job } from "../job.ts";
import { type HostPath, isWithin, parseHostPaths } from "../sandbox/host-paths.ts";

/** What a sandboxed build may see of the machine. */
export interface Exposure {
  /** Store paths, which it may not change. */
  readonly inputs: readonly HostPath[];
  readonly shared: readonly HostPath[];
}

export async function exposureOf(context: Context, store: Store, job: Job, sandboxRoot: string): Promise<Exposure> {
  const { storeDir } = store;
  const specs = [
    ...context.settings.get("sandbox-paths"),
    ...impureHostPaths(context, job),
    ...(await runPreBuildHook(context, job.recipe.drvPath, sandboxRoot)),
  ];
  const shared = parseHostPaths(specs);
  // A program that is shared from the store needs its libraries too.
  const fromStore = shared
    .filter(({ from }) => isInStore(storeDir, from))
    .map(({ from }) => splitStorePath(storeDir, from).storePath);
  await store.protect(fromStore);
  const inputs = new Set<StorePath>([
    ...job.inputs.keys(),
    ...(await closureOf(store, await store.queryValidPaths(fromStore))).keys(),
  ]);
  // A fixed output can be among its own inputs.
  for (const path of job.recipe.paths.values()) if (path) inputs.delete(path);
  return { inputs: [...inputs].map((at) => ({ at, from: realPathOf(store, at) })), shared };
}

function impureHostPaths({ settings }: Context, { recipe }: Job): string[] {
  return recipe.options.impureHostDeps.map((path) => {
    const isAllowed =
      !path.includes("=") &&
      settings.get("allowed-impure-host-deps").some((allowed) => isWithin(posix.resolve(path), allowed));
    if (isAllowed) return `${path}?`;
    throw new FirnError(
      `derivation '${recipe.drvPath}' requested impure path '${path}', but it was not in allowed-impure-host-deps`,
    );
  });
}
