import { OPERANDS, Op } from "../code/instructions.ts";
import { Closure } from "../functions.ts";
import { type Lazy, Thunk } from "../values.ts";
import type { Unit } from "./unit.ts";

/** A frame of variables. Slot 0 holds the enclosing frame. */
export type Env = Lazy[];

export function newFrame(outer: Env, size: number): Env {
  const frame = new Array<Lazy>(size);
  frame[0] = outer;
  return frame;
}

export function frameAt(env: Env, depth: number): Env {
  let frame = env;
  for (let left = depth; left > 0; left--) frame = frame[0] as Env;
  return frame;
}

/** The value of an expression, unevaluated. Variables, constants and functions need no thunk. */
export function delay(unit: Unit, address: number, env: Env): Lazy {
  const { words } = unit;
  const op = words[address]!;
  if (op === Op.Variable) {
    // A `let` can refer to a slot that it has not filled yet.
    const value = frameAt(env, words[address + OPERANDS]!)[words[address + OPERANDS + 1]!];
    if (value !== undefined) return value;
  } else if (op === Op.Constant) {
    return unit.constant(address);
  } else if (op === Op.Lambda) {
    return new Closure(unit.lambda(address), env);
  }
  return new Thunk(unit, address, env);
}

/** For the `count` addresses that start at `first`. */
export function delayAll(unit: Unit, first: number, count: number, env: Env): Lazy[] {
  const values = new Array<Lazy>(count);
  for (let index = 0; index < count; index++) values[index] = delay(unit, unit.words[first + index]!, env);
  return values;
}
