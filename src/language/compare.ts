import type { Bytes } from "../base/bytes.ts";
import { toDouble } from "./arithmetic.ts";
import { Attrs } from "./attrs.ts";
import { nested } from "./call.ts";
import { isDerivation, OUT_PATH, revealed } from "./coerce.ts";
import { evalError } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { unhashedRoot } from "./paths.ts";
import { preview } from "./print/value.ts";
import { ContextString, textOf } from "./strings.ts";
import {
  describeType,
  Float,
  force,
  isInt,
  isList,
  isString,
  type Lazy,
  type List,
  NixPath,
  typeOf,
  type Value,
} from "./values.ts";

/** The `==` operator. */
export function equal(ev: Evaluator, a: Value, b: Value): boolean {
  if (typeof a === "string") return a === (b instanceof ContextString ? b.text : b);
  if (a === null || b === null || typeof a === "boolean") return a === b;
  if (typeof a === "number" && typeof b === "number") return a === b;
  if (isList(a)) return isList(b) && a.length === b.length && equalItems(ev, a, b);
  if (a instanceof Attrs) return b instanceof Attrs && equalAttrs(ev, a, b);
  if (a instanceof ContextString) return isString(b) && a.text === textOf(b);
  if (a instanceof NixPath) return b instanceof NixPath && comparePaths(ev, a.path, b.path) === 0;
  if (isInt(a) && isInt(b)) return a === b;
  return isNumber(a) && isNumber(b) && toDouble(a) === toDouble(b);
}

/** As in Nix, the very same element equals itself even if it is a function. Nixpkgs relies on that. */
export function equalElements(ev: Evaluator, a: Lazy, b: Lazy): boolean {
  const left = force(a);
  return a === b || equal(ev, left, force(b));
}

function equalItems(ev: Evaluator, a: List, b: List): boolean {
  return a.length === 0 || nested(ev, () => a.every((item, index) => equalElements(ev, item, b[index]!)));
}

function equalAttrs(ev: Evaluator, a: Attrs, b: Attrs): boolean {
  const outPaths = derivationOutPaths(a, b);
  if (outPaths) return equalItems(ev, [outPaths[0]], [outPaths[1]]);
  return a.size === b.size && (a.size === 0 || equalMembers(ev, a, b));
}

function equalMembers(ev: Evaluator, a: Attrs, b: Attrs): boolean {
  const same = (key: number, index: number): boolean =>
    key === b.keys[index] && equalElements(ev, a.values[index]!, b.values[index]!);
  return nested(ev, () => a.keys.every(same));
}

/** Two derivations are compared by these alone. */
export function derivationOutPaths(a: Attrs, b: Attrs): [Lazy, Lazy] | undefined {
  if (!isDerivation(a) || !isDerivation(b)) return undefined;
  const left = a.lookup(OUT_PATH);
  const right = b.lookup(OUT_PATH);
  return left === undefined || right === undefined ? undefined : [left, right];
}

/** The `<` operator. */
export function lessThan(ev: Evaluator, a: Value, b: Value): boolean {
  if (isInt(a) && isInt(b)) return a < b;
  if (isString(a) && isString(b)) return textOf(a) < textOf(b);
  if (isNumber(a) && isNumber(b)) return toDouble(a) < toDouble(b);
  if (a instanceof NixPath && b instanceof NixPath) return comparePaths(ev, a.path, b.path) < 0;
  if (isList(a) && isList(b)) return listLessThan(ev, a, b);
  const values = `values are ${preview(a)} and ${preview(b)}`;
  const reason = typeOf(a) === typeOf(b) ? `values of that type are incomparable (${values})` : values;
  throw evalError(`cannot compare ${describeType(a)} with ${describeType(b)}; ${reason}`);
}

function listLessThan(ev: Evaluator, a: List, b: List): boolean {
  for (let index = 0; index < a.length && index < b.length; index++) {
    if (!equalElements(ev, a[index]!, b[index]!)) return lessThan(ev, force(a[index]!), force(b[index]!));
  }
  return a.length < b.length;
}

function comparePaths(ev: Evaluator, a: Bytes, b: Bytes): number {
  const sameTree = unhashedRoot(a) === unhashedRoot(b);
  const left = sameTree ? a : revealed(ev, a);
  const right = sameTree ? b : revealed(ev, b);
  return left === right ? 0 : left < right ? -1 : 1;
}

export function isNumber(value: Value): boolean {
  return isInt(value) || value instanceof Float;
}
