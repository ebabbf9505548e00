import { FirnError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { parsePackageName } from "../../formats/version.ts";
import { wholeMatcher } from "../pattern.ts";

interface Named {
  readonly name: string;
}

const MOST_COMPLETIONS = 3;

/** A selector is a regular expression for the name, or `*`, and may end with an exact version. */
export function selectorTest(selector: string): (item: Named) => boolean {
  const wanted = parsePackageName(selector);
  const matches = wanted.name === "*" ? undefined : wholeMatcher(wanted.name);
  return (item) => {
    const { name, version } = parsePackageName(item.name);
    return (wanted.version === "" || wanted.version === version) && (matches?.(name) ?? true);
  };
}

/** The matches of each selector, none of which may be without any. No selector means all. */
export function matchesOf<T extends Named>(items: readonly T[], selectors: readonly string[]): T[][] {
  return (selectors.length > 0 ? selectors : ["*"]).map((selector) => {
    const matches = items.filter(selectorTest(selector));
    if (matches.length > 0 || selector === "*") return matches;
    const wanted = parsePackageName(selector).name;
    const names = [...new Set(items.map(({ name }) => parsePackageName(name).name))];
    const completions = names.filter((name) => name.startsWith(wanted)).slice(0, MOST_COMPLETIONS);
    const suggestions = completions.length > 0 ? completions : suggest(wanted, names);
    throw new FirnError(`selector '${selector}' matches no derivations`, { suggestions });
  });
}

export function selectAll<T extends Named>(items: readonly T[], selectors: readonly string[]): T[] {
  return [...new Set(matchesOf(items, selectors).flat())];
}

/** The items of each name, whatever their version. */
export function groupByName<T extends Named>(items: readonly T[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const { name } = parsePackageName(item.name);
    if (!groups.get(name)?.push(item)) groups.set(name, [item]);
  }
  return groups;
}
