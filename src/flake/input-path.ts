import { usageError } from "../base/errors.ts";
import { FLAKE_ID } from "../fetch/syntax.ts";

/** Names an input by the way to it from the top-level flake, written `a/b`. Empty for that flake itself. */
export type InputPath = readonly string[];

export function parseInputPath(text: string): InputPath {
  const path = text.split("/").filter(Boolean);
  const invalid = path.find((name) => !FLAKE_ID.test(name));
  if (invalid !== undefined) throw usageError(`invalid flake input attribute path element '${invalid}'`);
  return path;
}

export function printInputPath(path: InputPath): string {
  return path.join("/");
}

/** Equal for equal paths, and sorts as they do. A name may hold a slash, but never a NUL. */
export function inputPathKey(path: InputPath): string {
  return path.join("\0");
}
