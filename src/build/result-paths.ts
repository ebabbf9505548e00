import type { StorePath } from "../formats/store-path.ts";
import type { BuildSuccess } from "../store/builder.ts";

/** The store paths that a build made valid. */
export function pathsOf({ path, outputs }: BuildSuccess): StorePath[] {
  return path.kind === "opaque" ? [path.path] : [...outputs.values()];
}
