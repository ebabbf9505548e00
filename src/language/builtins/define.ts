import type { ExperimentalFeature } from "../../base/settings/features.ts";
import type { Evaluator } from "../evaluator.ts";
import type { Implementation } from "../functions.ts";
import type { Value } from "../values.ts";

export interface Availability {
  /** In scope under its own name, rather than only with `__` before it. */
  readonly global?: boolean;
  /** Left out unless this experimental feature is on. */
  readonly feature?: ExperimentalFeature;
  /** Left out unless this holds. */
  readonly when?: (ev: Evaluator) => boolean;
}

export type Definition = Availability & { readonly doc: string } & (
    | { readonly parameters: readonly string[]; readonly run: Implementation }
    | { readonly compute: (ev: Evaluator) => Value; readonly observable: boolean }
  );

/** By their names in `builtins`. */
export type BuiltinTable = Readonly<Record<string, Definition>>;

/** A function of one to three parameters. `run` gets its arguments unevaluated. */
export function builtin(
  parameters: readonly string[],
  doc: string,
  run: Implementation,
  availability?: Availability,
): Definition {
  return { parameters, doc, run, ...availability };
}

export function constant(doc: string, compute: (ev: Evaluator) => Value, availability?: Availability): Definition {
  return { doc, compute, observable: false, ...availability };
}

/** A constant that is computed only if it is used, so that the host can tell what a result depends on. */
export function observed(doc: string, compute: (ev: Evaluator) => Value, availability?: Availability): Definition {
  return { doc, compute, observable: true, ...availability };
}

export const GLOBAL: Availability = { global: true };
