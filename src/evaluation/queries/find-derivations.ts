import { type Bytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { Attrs } from "../../language/attrs.ts";
import { isDerivation } from "../../language/coerce.ts";
import { callDepthError } from "../../language/errors.ts";
import { expectBool } from "../../language/expect.ts";
import { force, isList, type Value } from "../../language/values.ts";
import type { Arguments } from "../cursor.ts";
import type { Scope } from "../thread/scope.ts";

export interface FoundDerivation {
  readonly attributePath: readonly string[];
  readonly attrs: Attrs;
}

export interface SearchOptions {
  /** Runs the evaluation of each candidate, and may give undefined to pass over one that fails. */
  readonly attempt?: (evaluate: () => Value | undefined) => Value | undefined;
}

const SEARCHED_NAME = /^[A-Za-z_][\w+-]*$/;

/**
 * The derivations that a value offers to `nix-build` and its kin: itself, a list's elements, or a set's attributes.
 * A set inside a set is searched only if it has `recurseForDerivations`.
 */
export function findDerivations(
  scope: Scope,
  start: Value,
  args: Arguments,
  { attempt = (evaluate) => evaluate() }: SearchOptions = {},
): FoundDerivation[] {
  const found = new Map<Attrs, readonly string[]>();

  /** Takes the value if it is a derivation; returns it if it is anything else. */
  const consider = (evaluate: () => Value, path: readonly string[]): Value | undefined =>
    attempt(() => {
      const value = evaluate();
      if (!isDerivation(value)) return value;
      scope.navigator.enter(value, "name" as Bytes);
      if (!found.has(value)) found.set(value, path);
      return undefined;
    });

  const search = (container: Value, path: readonly string[]): void => {
    if (path.length > scope.settings.get("max-call-depth")) throw callDepthError();
    const value = consider(() => scope.navigator.autoCall(container, args), path);
    if (value === undefined) return;
    if (value instanceof Attrs) searchSet(value, path);
    else if (isList(value))
      for (const [index, element] of value.entries()) search(force(element), [...path, `${index}`]);
    else throw new FirnError("expression does not evaluate to a derivation (or a set or list of those)");
  };

  const searchSet = (attrs: Attrs, path: readonly string[]): void => {
    // nix-env joins channels into one set, whose members are searched without being marked.
    const joinsChannels = attrs.has("_combineChannels");
    for (const name of attrs.names()) {
      if (!SEARCHED_NAME.test(name)) continue;
      const below = [...path, toText(name)];
      const member = consider(() => scope.navigator.enter(attrs, name) as Value, below);
      if (member !== undefined && (joinsChannels || asksToBeSearched(member))) search(member, below);
    }
  };

  search(start, []);
  return [...found].map(([attrs, attributePath]) => ({ attributePath, attrs }));
}

function asksToBeSearched(value: Value): boolean {
  const flag = value instanceof Attrs ? value.get("recurseForDerivations") : undefined;
  return flag !== undefined && expectBool(flag, "while evaluating the attribute `recurseForDerivations`");
}
