import type { Context } from "../base/context.ts";
import { isDerivationPath, type StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import { findResolution } from "./resolve.ts";
import { Substituters } from "./substituters.ts";

/** The log of a derivation, or of the one that made a path: from the store, or else from a substituter. */
export async function findBuildLog(context: Context, store: Store, path: StorePath): Promise<Buffer | undefined> {
  const own = await logIn(store, path);
  if (own) return own;
  const substituters = new Substituters(context);
  try {
    for (const substituter of await substituters.stores()) {
      const log = await substituters.ask(substituter, () => logIn(substituter, path));
      if (!log) continue;
      context.events.say("info", `got build log for '${path}' from '${substituter.url}'`);
      return log;
    }
    return undefined;
  } finally {
    await substituters.close();
  }
}

export async function logIn(store: Store, path: StorePath): Promise<Buffer | undefined> {
  const drvPath = isDerivationPath(path) ? path : (await store.queryPathInfo(path))?.deriver;
  if (!drvPath || !store.logs) return undefined;
  const log = await store.logs.readLog(drvPath);
  // A derivation with floating inputs is built, and logged, as the one that names their real paths.
  const resolved = log ? undefined : await findResolution(store, drvPath);
  return resolved ? store.logs.readLog(resolved) : log;
}
