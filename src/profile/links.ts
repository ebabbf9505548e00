import { readlinkSync } from "node:fs";
import { basename, dirname } from "node:path";
import { isSystemError } from "../base/errors.ts";
import { replaceLink } from "../store/local/files.ts";

/** Undefined if `path` is missing or is no link. */
export function linkTarget(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch (error) {
    if (isSystemError(error, "ENOENT", "EINVAL", "ENOTDIR")) return undefined;
    throw error;
  }
}

/** Points `link` at `target` in one step. A neighbour is named relatively, so that the two can move together. */
export function switchLink(link: string, target: string): void {
  replaceLink(dirname(target) === dirname(link) ? basename(target) : target, link);
}
