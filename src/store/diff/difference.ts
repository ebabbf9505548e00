import type { StorePath } from "../../formats/store-path.ts";

/** Something that one derivation has and the other lacks, or has otherwise. A missing side is null. */
export interface Change {
  readonly kind:
    | "variable"
    | "argument"
    | "builder"
    | "system"
    | "name"
    | "output"
    | "input"
    | "source"
    | "unavailable";
  /** Which variable, argument, output, input or file. Empty where a derivation has only one. */
  readonly name: string;
  readonly before: string | null;
  readonly after: string | null;
}

export interface DerivationPair {
  readonly before: StorePath;
  readonly after: StorePath;
}

/** The changes that start in one derivation, as opposed to those that it inherits from its inputs. */
export interface Difference {
  /** The shortest way from the compared derivations down to this one, both included. */
  readonly path: readonly DerivationPair[];
  readonly changes: readonly Change[];
}

/** Compares the entries of two tables. `same` decides for those that both have. */
export function changesBetween(
  kind: Change["kind"],
  before: ReadonlyMap<string, string>,
  after: ReadonlyMap<string, string>,
  same = (a: string, b: string): boolean => a === b,
): Change[] {
  const names = [...new Set([...before.keys(), ...after.keys()])];
  return names
    .map((name) => ({ kind, name, before: before.get(name) ?? null, after: after.get(name) ?? null }))
    .filter((change) => change.before === null || change.after === null || !same(change.before, change.after));
}
