import { setMaxListeners } from "node:events";
import { accessSync, constants, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Context } from "../base/context.ts";
import { FirnError, isSystemError } from "../base/errors.ts";
import type { Store } from "./store.ts";
import { parseStoreUrl, type StoreUrl, storeUnder } from "./url.ts";

/** Opens the store at a URL or in a folder; by default the one that the settings name. The caller closes it. */
export async function openStore(context: Context, text = context.settings.get("store")): Promise<Store> {
  const url = resolveStoreUrl(context, text);
  // Each wait for a lock listens to it, and Node would take more than ten of them for a leak.
  setMaxListeners(0, context.signal);
  switch (url.scheme) {
    case "local":
      return (await import("./local/local-store.ts")).openLocalStore(context, url);
    case "dummy":
      return new (await import("./memory-store.ts")).MemoryStore(context, url);
    case "file":
    case "http":
    case "https":
    case "s3":
      return (await import("./binary-cache/open.ts")).openBinaryCache(context, url);
    case "unix":
    case "ssh":
    case "ssh-ng":
    case "mounted-ssh-ng":
      return (await import("./remote/open.ts")).openRemoteStore(context, url);
    default:
      throw new FirnError(`don't know how to open Nix store with scheme '${url.scheme}'`, { kind: "unsupported" });
  }
}

/** Parses a URL, and decides what `auto` means on this machine. Opens and creates nothing. */
export function resolveStoreUrl(context: Context, text = context.settings.get("store")): StoreUrl {
  const url = parseStoreUrl(text, context.cwd);
  if (url.scheme !== "auto") return url;

  const { env, directories } = context;
  const { parameters } = url;
  const state = parameters.state ?? directories.state;
  const writable = canWrite(state) && canWrite(parameters.real ?? directories.store);
  if (!(writable && existsSync(state)) && existsSync(directories.daemonSocket)) return { ...url, scheme: "unix" };

  const chosen = env.NIX_STORE_DIR || env.NIX_STATE_DIR || Object.keys(parameters).length > 0;
  return storeUnder(writable || chosen ? "" : join(directories.userData, "root"), parameters);
}

/** Whether a folder can be written to, or else be created. */
function canWrite(folder: string): boolean {
  try {
    accessSync(folder, constants.R_OK | constants.W_OK);
    return true;
  } catch (error) {
    return isSystemError(error, "ENOENT") && folder !== dirname(folder) && canWrite(dirname(folder));
  }
}
