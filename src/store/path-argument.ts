import { resolve } from "node:path";
import { formatError } from "../base/errors.ts";
import type { StorePath } from "../formats/store-path.ts";
import { storePathBehind } from "./follow-links.ts";

/** The store object that an argument is, lies inside, or links to. */
export function storePathOfArgument(storeDir: string, cwd: string, argument: string): StorePath {
  const path = storePathBehind(storeDir, resolve(cwd, argument));
  if (!path) throw formatError(`path '${resolve(cwd, argument)}' is not in the Nix store`);
  return path;
}
