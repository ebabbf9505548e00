import { Attrs } from "./attrs.ts";
import { nested } from "./call.ts";
import { derivationOutPaths, equal, isNumber } from "./compare.ts";
import { evalError, type NixError, traced } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { preview } from "./print/value.ts";
import { describeType, force, isFunction, isList, type Lazy, type List, typeOf, type Value } from "./values.ts";

/** Throws an error that says where two values differ, for a failed `assert a == b`. */
export function assertEqual(ev: Evaluator, a: Value, b: Value): void {
  if (a instanceof Attrs && b instanceof Attrs) assertEqualAttrs(ev, a, b);
  else if (isList(a) && isList(b)) assertEqualLists(ev, a, b);
  else if (!equal(ev, a, b)) throw unequal(describeDifference(a, b));
}

function describeDifference(a: Value, b: Value): string {
  const both = (describe: (value: Value) => string): string => `${describe(a)} is not equal to ${describe(b)}`;
  if (isNumber(a) && isNumber(b)) return both((value) => `${describeType(value)} with value '${preview(value)}'`);
  if (typeOf(a) !== typeOf(b)) return both((value) => `${describeType(value)} of value '${preview(value)}'`);
  if (isFunction(a)) return "distinct functions and immediate comparisons of identical functions compare as unequal";
  return both((value) => `${typeof value === "boolean" ? "boolean" : typeOf(value)} '${preview(value)}'`);
}

function assertEqualLists(ev: Evaluator, a: List, b: List): void {
  if (a.length !== b.length) {
    const sides = `left hand side is '${preview(a)}', right hand side is '${preview(b)}'`;
    throw unequal(`list of size '${a.length}' is not equal to list of size '${b.length}', ${sides}`);
  }
  for (const [index, item] of a.entries()) assertEqualParts(ev, item, b[index]!, `list element ${index}`);
}

function assertEqualAttrs(ev: Evaluator, a: Attrs, b: Attrs): void {
  const outPaths = derivationOutPaths(a, b);
  if (outPaths) {
    assertEqualParts(ev, ...outPaths, "a derivation by its 'outPath' attribute");
    return;
  }
  if (a.size !== b.size) {
    throw unequal(`attribute names of attribute set '${preview(a)}' differs from attribute set '${preview(b)}'`);
  }
  for (const [name, value] of a.entries()) {
    const other = b.get(name);
    if (other === undefined) {
      throw unequal(`attribute name '${name}' is contained in '${preview(a)}', but not in '${preview(b)}'`);
    }
    assertEqualParts(ev, value, other, `attribute '${name}'`);
  }
}

function assertEqualParts(ev: Evaluator, a: Lazy, b: Lazy, what: string): void {
  try {
    if (a !== b) nested(ev, () => assertEqual(ev, force(a), force(b)));
  } catch (error) {
    throw traced(error, `while comparing ${what}`);
  }
}

function unequal(message: string): NixError {
  return evalError(message, { cause: "thrown" });
}
