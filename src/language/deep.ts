import { Attrs } from "./attrs.ts";
import { nested } from "./call.ts";
import { traced } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { nameOf } from "./symbols.ts";
import { force, isList, type Lazy, type Value } from "./values.ts";

/** Evaluates a value with everything in it. */
export function forceDeep(ev: Evaluator, root: Lazy): Value {
  const seen = new Set<Value>();
  const visit = (lazy: Lazy): Value => {
    const value = force(lazy);
    if ((value instanceof Attrs || isList(value)) && !seen.has(value)) {
      seen.add(value);
      nested(ev, () => {
        const parts = value instanceof Attrs ? value.values : value;
        for (let index = 0; index < parts.length; index++) {
          try {
            visit(parts[index]!);
          } catch (error) {
            throw whileEvaluatingPart(error, value, index);
          }
        }
      });
    }
    return value;
  };
  return visit(root);
}

/** Adds the step from a set or list to its part at `index` to a trace. */
export function whileEvaluatingPart(error: unknown, whole: Value, index: number): unknown {
  if (!(whole instanceof Attrs)) return traced(error, `while evaluating list element at index ${index}`);
  const name = nameOf(whole.keys[index]!);
  return traced(error, `while evaluating the attribute '${name}'`, whole.positionOf(name));
}
