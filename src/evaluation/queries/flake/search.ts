import { toText } from "../../../base/bytes.ts";
import { printAttributePath } from "../../../formats/attribute-path.ts";
import { Attrs } from "../../../language/attrs.ts";
import { isDerivation } from "../../../language/coerce.ts";
import type { Value } from "../../../language/values.ts";
import type { Scope } from "../../thread/scope.ts";
import { textAt, unlessFailing, valueAt } from "./outputs.ts";

export type ListedPackage = readonly [attributePath: string, name: string, description: string];

/**
 * Every package in a value whose own attribute path is `start`. The search terms play no part,
 * so that one cached answer serves every search.
 */
export function listPackages(scope: Scope, root: Value, start: readonly string[]): ListedPackage[] {
  const packages: ListedPackage[] = [];
  const above = new Set<Value>();

  const visit = (value: Value, path: readonly string[]): void => {
    if (isDerivation(value)) {
      const description = textAt(scope, value, "meta", "description") ?? "";
      packages.push([printAttributePath(path), textAt(scope, value, "name") ?? "", description.replaceAll("\n", " ")]);
      return;
    }
    if (!(value instanceof Attrs) || above.has(value) || !isSearched(value, path)) return;
    above.add(value);
    for (const name of value.names()) enter(() => scope.navigator.enter(value, name)!, [...path, toText(name)]);
    above.delete(value);
  };

  const isSearched = (attrs: Attrs, path: readonly string[]): boolean => {
    if (path.length === start.length) return true;
    if (path.length <= 2) return path[0] === "packages" || path[0] === "legacyPackages";
    return path[0] === "legacyPackages" && valueAt(scope, attrs, "recurseForDerivations") === true;
  };

  // In a set such as Nixpkgs, many attributes only throw.
  const enter = (get: () => Value, path: readonly string[]): void =>
    path[0] === "legacyPackages" ? unlessFailing(() => visit(get(), path)) : visit(get(), path);

  enter(() => root, start);
  return packages;
}
