import { FirnError } from "../base/errors.ts";

/** Splits `a."b.c".d` as the command line spells it. Quotes have no escapes there. */
export function parseAttributePath(path: string): string[] {
  const names = [""];
  for (const [token, quoted] of path.matchAll(/"([^"]*)"|[^."]+|[."]/g)) {
    if (token === '"') throw new FirnError(`missing closing quote in selection path '${path}'`, { kind: "syntax" });
    if (token === ".") names.push("");
    else names[names.length - 1] += quoted ?? token;
  }
  return names.at(-1) === "" ? names.slice(0, -1) : names;
}

export function printAttributePath(names: readonly string[]): string {
  return names.map((name) => (name.includes(".") ? `"${name}"` : name)).join(".");
}
