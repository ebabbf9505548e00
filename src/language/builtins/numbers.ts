import { add, divide, multiply, subtract, toDouble, toInt } from "../arithmetic.ts";
import { lessThan } from "../compare.ts";
import { evalError } from "../errors.ts";
import { expectInt } from "../expect.ts";
import { formatGeneral } from "../print/numbers.ts";
import { force, type Int, isInt, type Lazy } from "../values.ts";
import { type BuiltinTable, builtin, type Definition } from "./define.ts";

export const numberBuiltins: BuiltinTable = {
  add: builtin(["a", "b"], "The sum of two numbers.", (_, a, b) => add(force(a), force(b))),
  sub: builtin(["a", "b"], "`a - b`", (_, a, b) => subtract(force(a), force(b))),
  mul: builtin(["a", "b"], "`a * b`", (_, a, b) => multiply(force(a), force(b))),
  div: builtin(["a", "b"], "`a / b`. Integers are rounded towards zero.", (_, a, b) => divide(force(a), force(b))),
  lessThan: builtin(["a", "b"], "`a < b`, for numbers, strings, paths and lists of them.", (ev, a, b) =>
    lessThan(ev, force(a), force(b)),
  ),

  bitAnd: bitwise("The bits that both integers have.", (a, b) => a & b),
  bitOr: bitwise("The bits that either integer has.", (a, b) => a | b),
  bitXor: bitwise("The bits that only one of two integers has.", (a, b) => a ^ b),

  floor: builtin(["number"], "The nearest integer that is not above it.", (_, number) => round(number, Math.floor)),
  ceil: builtin(["number"], "The nearest integer that is not below it.", (_, number) => round(number, Math.ceil)),
};

function bitwise(doc: string, combine: (a: bigint, b: bigint) => bigint): Definition {
  return builtin(["a", "b"], doc, (_, a, b) => toInt(combine(BigInt(expectInt(a)), BigInt(expectInt(b))))!);
}

function round(lazy: Lazy, direction: (value: number) => number): Int {
  const value = force(lazy);
  const rounded = direction(toDouble(value));
  const result = Number.isFinite(rounded) ? toInt(BigInt(rounded)) : undefined;
  // Nix rounds through a float, and refuses an integer that this would change.
  if (isInt(value) && result !== value) throw evalError(`the integer ${value} is too large to be rounded exactly`);
  if (result === undefined)
    throw evalError(`NixFloat argument ${formatGeneral(rounded)} is not in the range of NixInt`);
  return result;
}
