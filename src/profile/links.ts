import { readlinkSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { isSystemError } from "../base/errors.ts";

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
export function replaceLink(link: string, target: string): void {
  const temporary = join(dirname(link), `.${basename(link)}.${process.pid}.tmp`);
  rmSync(temporary, { force: true });
  symlinkSync(dirname(target) === dirname(link) ? basename(target) : target, temporary);
  try {
    renameSync(temporary, link);
  } finally {
    rmSync(temporary, { force: true });
  }
}
