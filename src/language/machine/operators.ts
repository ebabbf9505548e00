import { divide, multiply, subtract } from "../arithmetic.ts";
import { Attrs } from "../attrs.ts";
import { OPERANDS, Op } from "../code/instructions.ts";
import { lessThan } from "../compare.ts";
import { assertEqual } from "../difference.ts";
import { evalError, located, traced } from "../errors.ts";
import { typeError } from "../expect.ts";
import { isList, type List, type Value } from "../values.ts";
import { plus } from "./concatenation.ts";
import { evaluate, operand } from "./evaluate.ts";
import type { Env } from "./frames.ts";
import type { Unit } from "./unit.ts";

/** Evaluates a condition of the instruction at `address`. */
export function isTrue(unit: Unit, address: number, condition: number, env: Env): boolean {
  const value = evaluate(unit, condition, env);
  if (value === true || value === false) return value;
  throw typeError("a Boolean", value, unit.positionOf(address));
}

export function failAssertion(unit: Unit, address: number, env: Env): never {
  const { words } = unit;
  const condition = words[address + OPERANDS]!;
  const text = unit.constant(words[address + OPERANDS + 2]!);
  const position = unit.positionOf(address);
  if (words[condition] === Op.Equal) {
    try {
      const left = evaluate(unit, words[condition + OPERANDS]!, env);
      assertEqual(unit.ev, left, evaluate(unit, words[condition + OPERANDS + 1]!, env));
    } catch (error) {
      throw traced(error, `while evaluating the condition of the assertion '${text}'`, position);
    }
  }
  throw evalError(`assertion '${text}' failed`, { cause: "thrown", position });
}

/** `//`. Nix evaluates the right operand first, which shows in which error is reported. */
export function update(unit: Unit, address: number, env: Env): Attrs {
  const right = operand(unit, unit.words[address + OPERANDS + 1]!, env);
  if (!(right instanceof Attrs)) throw typeError("a set", right, unit.positionOf(address));
  const left = operand(unit, unit.words[address + OPERANDS]!, env);
  if (!(left instanceof Attrs)) throw typeError("a set", left, unit.positionOf(address));
  return left.update(right);
}

/** `++` */
export function concatenate(unit: Unit, address: number, left: Value, right: Value): List {
  if (!isList(left) || !isList(right)) throw typeError("a list", isList(left) ? right : left, unit.positionOf(address));
  if (left.length === 0) return right;
  if (right.length === 0) return left;
  const both = new Array<List[number]>(left.length + right.length);
  for (let index = 0; index < left.length; index++) both[index] = left[index]!;
  for (let index = 0; index < right.length; index++) both[left.length + index] = right[index]!;
  return both;
}

/** `+`, `-`, `*`, `/` and `<` */
export function calculate(unit: Unit, address: number, left: Value, right: Value): Value {
  try {
    switch (unit.words[address]) {
      case Op.Plus:
        return plus(unit.ev, left, right);
      case Op.Subtract:
        return subtract(left, right);
      case Op.Multiply:
        return multiply(left, right);
      case Op.Divide:
        return divide(left, right);
      default:
        return lessThan(unit.ev, left, right);
    }
  } catch (error) {
    throw located(error, unit.positionOf(address));
  }
}
