import { FirnError } from "../base/errors.ts";
import { paced } from "../base/pace.ts";
import { opaque } from "../formats/derived-path.ts";
import { dumpNar } from "../formats/nar/dump.ts";
import { nameOf, type StorePath } from "../formats/store-path.ts";
import { realPathOf } from "../store/capabilities.ts";
import { isValidPath } from "../store/queries.ts";
import type { Store } from "../store/store.ts";
import type { FetchHost } from "./scheme.ts";
import { openTree, type TreeSpec } from "./tree.ts";

/** Whether the store has the path. If so it is kept until the session ends. */
export async function keepIfValid(store: Store, path: StorePath): Promise<boolean> {
  await store.protect([path]);
  return isValidPath(store, path);
}

/** Whether the store has the path, or could get it from a substituter. */
export async function substitute({ context, store: openStore }: FetchHost, path: StorePath): Promise<boolean> {
  const store = await openStore();
  if (await keepIfValid(store, path)) return true;
  const { settings } = context;
  if (!settings.get("substitute") || (settings.get("substituters").length === 0 && !store.builder)) return false;
  const { openBuilder } = await import("../build/open-builder.ts");
  const [result] = await (await openBuilder(context, store)).build([opaque(path)]);
  return result?.ok === true;
}

/** Where on disk a store path can be read, if the store has it or can substitute it. */
export async function findInStore(host: FetchHost, path: StorePath): Promise<string | undefined> {
  if (!(await substitute(host, path))) return undefined;
  const store = await host.store();
  if (store.files) return realPathOf(store, path);
  const { restoreNar } = await import("../formats/nar/restore.ts");
  const copy = await host.trees.add((target) => restoreNar(store.readNar(path), target).then(() => target));
  return copy.folder;
}

/** Makes `path`, which the tree's hash gave, valid. */
export async function addToStore(host: FetchHost, tree: TreeSpec, path: StorePath): Promise<void> {
  const { events, signal } = host.context;
  const store = await host.store();
  if (await keepIfValid(store, path)) return;
  const data = paced(dumpNar(openTree(tree)), signal);
  const copying = { kind: "wait", what: `copying '${tree.label}/' to the store`, level: "chatty" } as const;
  const added = await events.during(copying, () =>
    store.addContent({ name: nameOf(path), method: "nar", algorithm: "sha256", data }),
  );
  if (added.path === path) return;
  const { folder, narHash } = tree;
  const evicted = narHash !== undefined && host.trees.evict({ folder, narHash });
  const problem = evicted
    ? "was damaged in the cache, and has been removed from it"
    : "changed while it was being read";
  throw new FirnError(`'${tree.label}' ${problem}`, { hint: "Run the command again." });
}
