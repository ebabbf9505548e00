/** A package's name and version, as in `apache-httpd` and `2.0.48`. */
export interface PackageName {
  readonly name: string;
  readonly version: string;
}

/** The version starts after the first dash that is followed by something other than a letter. */
export function parsePackageName(fullName: string): PackageName {
  const dash = fullName.search(/-[^A-Za-z]/);
  return dash < 0
    ? { name: fullName, version: "" }
    : { name: fullName.slice(0, dash), version: fullName.slice(dash + 1) };
}

/** Runs of digits and runs of other characters; dots and dashes only separate. */
export function splitVersion(version: string): string[] {
  return version.match(/\d+|[^\d.-]+/g) ?? [];
}

export function compareVersions(a: string, b: string): -1 | 0 | 1 {
  const left = splitVersion(a);
  const right = splitVersion(b);
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const order = compareComponents(left[at] ?? "", right[at] ?? "");
    if (order !== 0) return order;
  }
  return 0;
}

/** Nix takes digits that overflow 32 bits for a word, and store paths can depend on the outcome. */
const LARGEST_NUMBER = 2 ** 31 - 1;

/** `pre` comes first, then nothing, then other words, then numbers. */
function rank(component: string): 0 | 1 | 2 {
  if (component === "pre") return 0;
  return /^\d/.test(component) && Number(component) <= LARGEST_NUMBER ? 2 : 1;
}

function compareComponents(a: string, b: string): -1 | 0 | 1 {
  if (rank(a) !== rank(b)) return compare(rank(a), rank(b));
  return rank(a) === 2 ? compare(Number(a), Number(b)) : compare(a, b);
}

function compare<T>(a: T, b: T): -1 | 0 | 1 {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}
