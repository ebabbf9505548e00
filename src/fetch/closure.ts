import type { Context } from "../base/context.ts";
import { FirnError } from "../base/errors.ts";
import { testHook } from "../base/test-hooks.ts";
import { makeContentAddressed } from "../build/make-content-addressed.ts";
import { isContentAddressed } from "../formats/signature.ts";
import type { StorePath } from "../formats/store-path.ts";
import { copyClosure } from "../store/copy.ts";
import { openStore } from "../store/open.ts";
import { requirePathInfo } from "../store/queries.ts";
import type { Store } from "../store/store.ts";
import { keepIfValid } from "./store.ts";

/** The arguments of `fetchClosure`. */
export interface ClosureRequest {
  readonly fromStore: string;
  readonly fromPath: StorePath;
  /** The content-addressed form of `fromPath`; empty in order to be told it. */
  readonly toPath: StorePath | "" | undefined;
  readonly inputAddressed: boolean;
}

export async function fetchClosure(context: Context, store: Store, request: ClosureRequest): Promise<StorePath> {
  const { fromStore, fromPath, toPath, inputAddressed } = request;
  const allowed = testHook(context.env, "IN_TEST") === undefined ? /^https?:\/\// : /^(https?|file):\/\//;
  if (!allowed.test(fromStore)) throw new FirnError("'fetchClosure' only supports http:// and https:// stores");
  // A parameter such as `local-nar-cache` would let an expression write to any folder.
  if (fromStore.includes("?"))
    throw new FirnError(`'fetchClosure' does not support URL query parameters (in '${fromStore}')`);

  const path = toPath ?? fromPath;
  if (path === "" || !(await keepIfValid(store, path))) {
    const cache = await openStore(context, fromStore);
    try {
      if (toPath === undefined) await copyClosure(context, cache, store, [fromPath]);
      else
        checkRewrite(fromPath, (await makeContentAddressed(context, cache, store, [fromPath])).get(fromPath)!, toPath);
    } finally {
      await cache.close();
    }
  }
  const info = await requirePathInfo(store, path as StorePath);
  if (isContentAddressed(store.storeDir, info) === inputAddressed) throw wrongAddressing(request);
  return info.path;
}

function checkRewrite(fromPath: StorePath, actual: StorePath, expected: string): void {
  if (actual === expected) return;
  const outcome = `rewriting '${fromPath}' to content-addressed form yielded '${actual}'`;
  if (expected) throw new FirnError(`${outcome}, while '${expected}' was expected`);
  throw new FirnError(outcome, { hint: "Give this path as 'toPath'." });
}

function wrongAddressing({ fromPath, toPath, inputAddressed }: ClosureRequest): FirnError {
  if (toPath) {
    const message = `The 'toPath' value '${toPath}' is input-addressed, so it cannot be the result of rewriting.`;
    return new FirnError(message, { hint: "Set 'toPath' to an empty string to be told the right one." });
  }
  if (inputAddressed) {
    const subject = `The store object referred to by 'fromPath' at '${fromPath}'`;
    return new FirnError(`${subject} is not input-addressed, but 'inputAddressed' is set to 'true'.`);
  }
  return new FirnError(
    `The 'fromPath' value '${fromPath}' is input-addressed, but 'inputAddressed' is set to 'false' (default).`,
    {
      hint: "Add 'inputAddressed = true;'. Whoever evaluates this must then trust the key of the cache.",
    },
  );
}
