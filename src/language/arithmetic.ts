import { evalError } from "./errors.ts";
import { expectInt, typeError } from "./expect.ts";
import { Float, type Int, isInt, type Value } from "./values.ts";

/** Undefined beyond 64 bits. */
export function toInt(value: bigint): Int | undefined {
  if (BigInt.asIntN(64, value) !== value) return undefined;
  const small = Number(value);
  return Number.isSafeInteger(small) ? small : value;
}

export function toDouble(value: Value): number {
  if (value instanceof Float) return value.value;
  if (isInt(value)) return Number(value);
  throw typeError("a float", value);
}

interface Operation {
  readonly verb: string;
  readonly sign: string;
  onFloats(a: number, b: number): number;
  onInts(a: bigint, b: bigint): bigint;
}

const ADD: Operation = { verb: "adding", sign: "+", onFloats: (a, b) => a + b, onInts: (a, b) => a + b };
const SUBTRACT: Operation = { verb: "subtracting", sign: "-", onFloats: (a, b) => a - b, onInts: (a, b) => a - b };
const MULTIPLY: Operation = { verb: "multiplying", sign: "*", onFloats: (a, b) => a * b, onInts: (a, b) => a * b };
const DIVIDE: Operation = { verb: "dividing", sign: "/", onFloats: (a, b) => a / b, onInts: (a, b) => a / b };

export function add(a: Value, b: Value): Value {
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a + b)) return a + b;
  return compute(ADD, a, b);
}

export function subtract(a: Value, b: Value): Value {
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a - b)) return a - b;
  return compute(SUBTRACT, a, b);
}

export function multiply(a: Value, b: Value): Value {
  // `|| 0` because integers have no negative zero.
  if (typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a * b)) return a * b || 0;
  return compute(MULTIPLY, a, b);
}

export function divide(a: Value, b: Value): Value {
  if (toDouble(b) === 0) throw evalError("division by zero");
  if (typeof a === "number" && typeof b === "number") return (a - (a % b)) / b || 0;
  return compute(DIVIDE, a, b);
}

function compute(operation: Operation, a: Value, b: Value): Value {
  if (a instanceof Float || b instanceof Float) return new Float(operation.onFloats(toDouble(a), toDouble(b)));
  const left = BigInt(expectInt(a));
  const right = BigInt(expectInt(b));
  const result = toInt(operation.onInts(left, right));
  if (result === undefined) throw evalError(`integer overflow in ${operation.verb} ${left} ${operation.sign} ${right}`);
  return result;
}
