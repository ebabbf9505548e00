import { existsSync } from "node:fs";
import { posix } from "node:path";
import { FirnError } from "../../base/errors.ts";

/** A file or directory of the host that builders see. */
export interface HostPath {
  readonly at: string;
  readonly from: string;
}

/** Reads `path`, `inside=outside` and `optional?`, leaving out what is optional and absent. */
export function parseHostPaths(specs: readonly string[]): HostPath[] {
  return specs.flatMap((spec) => {
    const [at = "", from = at] = spec.replace(/\?$/, "").split(/=(.*)/s, 2);
    if (!at.startsWith("/") || !from.startsWith("/")) throw new FirnError(`the sandbox path '${spec}' is not absolute`);
    if (existsSync(from)) return [{ at: posix.resolve(at), from }];
    if (spec.endsWith("?")) return [];
    throw new FirnError(`the sandbox path '${from}' does not exist`, { hint: "End it with '?' if it may be absent." });
  });
}

export function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(directory.replace(/\/?$/, "/"));
}
