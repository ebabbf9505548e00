import type { Bytes } from "../../base/bytes.ts";
import { add } from "../arithmetic.ts";
import { OPERANDS } from "../code/instructions.ts";
import { COPYING, coerceToString, NOT_COPYING, revealed } from "../coerce.ts";
import { isNumber } from "../compare.ts";
import { evalError, located } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { canonicalPath, unhashedRoot } from "../paths.ts";
import { ContextString, type NixString, type StringContext, textOf } from "../strings.ts";
import { describeType, isString, NixPath, type Value } from "../values.ts";
import { evaluate } from "./evaluate.ts";
import type { Env } from "./frames.ts";
import type { Unit } from "./unit.ts";

/** `"…${…}…"` */
export function makeString(unit: Unit, address: number, env: Env): NixString {
  const { words } = unit;
  const parts = address + OPERANDS + 1;
  let string = "" as NixString;
  for (let at = parts; at < parts + words[parts - 1]!; at++) {
    const part = evaluate(unit, words[at]!, env);
    try {
      string = join(string, coerceToString(unit.ev, part, COPYING));
    } catch (error) {
      throw located(error, unit.positionOf(words[at]!));
    }
  }
  return string;
}

/** `./…/${…}` */
export function makePath(unit: Unit, address: number, env: Env): NixPath {
  const parts = address + OPERANDS + 1;
  const addresses = unit.words.subarray(parts, parts + unit.words[parts - 1]!);
  const [first, ...others] = Array.from(addresses, (part) => evaluate(unit, part, env));
  try {
    return extendPath(unit.ev, first as NixPath, others);
  } catch (error) {
    throw located(error, unit.positionOf(address));
  }
}

/** The `+` operator, whose left operand decides what it does. */
export function plus(ev: Evaluator, left: Value, right: Value): Value {
  if (isString(left)) return join(left, coerceToString(ev, right, COPYING));
  if (left instanceof NixPath) return extendPath(ev, left, [right]);
  if (!isNumber(left)) return join(coerceToString(ev, left, NOT_COPYING), coerceToString(ev, right, NOT_COPYING));
  if (isNumber(right)) return add(left, right);
  throw evalError(`cannot add ${describeType(right)} to ${describeType(left)}`);
}

function join(left: NixString, right: NixString): NixString {
  const text = (textOf(left) + textOf(right)) as Bytes;
  if (typeof left === "string") return typeof right === "string" ? text : new ContextString(text, right.context);
  const context: StringContext = typeof right === "string" ? left.context : [left.context, right.context];
  return new ContextString(text, context);
}

function extendPath(ev: Evaluator, { path }: NixPath, parts: readonly Value[]): NixPath {
  let suffix = "";
  for (const part of parts) {
    const text = coerceToString(ev, part, NOT_COPYING);
    if (typeof text !== "string") throw evalError("a string that refers to a store path cannot be appended to a path");
    suffix += text;
  }
  // Adding to the very name of an unhashed tree gives a path that is not in it.
  const staysInside = suffix === "" || suffix.startsWith("/") || unhashedRoot(path) !== path;
  return new NixPath(canonicalPath((staysInside ? path : revealed(ev, path)) + suffix));
}
