import { readlinkSync } from "node:fs";
import { osPath, toBytes } from "./bytes.ts";
import { isSystemError } from "./errors.ts";

/** Undefined if there is no link at `path` that can be read. */
export function linkTarget(path: string): string | undefined {
  try {
    return readlinkSync(osPath(toBytes(path)));
  } catch (error) {
    if (isSystemError(error, "ENOENT", "EINVAL", "ENOTDIR", "EACCES", "ENAMETOOLONG")) return undefined;
    throw error;
  }
}
