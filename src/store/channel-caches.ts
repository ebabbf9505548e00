import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../base/context.ts";
import { isSystemError } from "../base/errors.ts";
import { replaceFile } from "../base/replace-file.ts";

// The file is the user's own, so a daemon goes by root's channels and by nobody else's.
function fileOf({ directories }: Context): string {
  return join(directories.userState, "channel-caches");
}

/** The binary cache that each channel names, by the channel's name. */
export function readChannelCaches(context: Context): Map<string, string> {
  try {
    const lines = readFileSync(fileOf(context), "utf8").matchAll(/^(\S+) (\S+)$/gm);
    return new Map([...lines].map(([, url, name]) => [name!, url!]));
  } catch (error) {
    if (isSystemError(error, "ENOENT", "ENOTDIR", "EACCES")) return new Map();
    throw error;
  }
}

export function writeChannelCaches(context: Context, caches: ReadonlyMap<string, string>): void {
  if (caches.size === 0) rmSync(fileOf(context), { force: true });
  else replaceFile(fileOf(context), [...caches].map(([name, url]) => `${url} ${name}\n`).join(""));
}
