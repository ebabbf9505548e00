import { call1, call2, call3, runPrimitive } from "../call.ts";
import { OPERANDS, Op } from "../code/instructions.ts";
import { equal } from "../compare.ts";
import { infiniteRecursion } from "../errors.ts";
import { Builtin, Closure } from "../functions.ts";
import { force, isRunning, type Lazy, Thunk, type Value } from "../values.ts";
import { makePath, makeString } from "./concatenation.ts";
import { delay, delayAll, type Env, frameAt } from "./frames.ts";
import { calculate, concatenate, failAssertion, isTrue, update } from "./operators.ts";
import { computedKey, has, select, selectNamed, selectOr } from "./selection.ts";
import { enterLet, makeRecursiveSet, makeSet } from "./sets.ts";
import type { Unit } from "./unit.ts";
import { watch } from "./watch.ts";
import { enterWith, lookUpInWith } from "./with.ts";

/** Evaluates the instruction at `start`. See `Op` for the operands of each. */
export function evaluate(unit: Unit, start: number, startEnv: Env): Value {
  const { words } = unit;
  // An expression that ends in another one goes round this loop rather than deeper into the stack.
  for (let address = start, env = startEnv; ; ) {
    const a = words[address + OPERANDS]!;
    const b = words[address + OPERANDS + 1]!;
    switch (words[address] as Op) {
      case Op.Variable:
        return variable(unit, address, env);
      case Op.Constant:
        return force(unit.constant(address));
      case Op.Lambda:
        return new Closure(unit.lambda(address), env);
      case Op.WithVariable:
        return force(lookUpInWith(unit, address, env));
      case Op.Select:
        return selectNamed(unit, address, operand(unit, a, env));
      case Op.SelectComputed:
        return select(unit, address, operand(unit, a, env), computedKey(unit, b, env));
      case Op.Inherit:
        return select(unit, address, force(env as Lazy), unit.key(a));
      case Op.SelectOr: {
        const found = selectOr(unit, address, env);
        if (found !== undefined) return found;
        address = b;
        continue;
      }
      case Op.Has:
        return has(unit, address, env);
      case Op.Call1:
      case Op.Call2:
      case Op.Call3:
        return call(unit, address, env);
      case Op.List:
        return delayAll(unit, address + OPERANDS + 1, a, env);
      case Op.Set:
        return makeSet(unit, address, env);
      case Op.RecursiveSet:
        return makeRecursiveSet(unit, address, env);
      case Op.Let:
        env = enterLet(unit, address, env);
        address = a;
        continue;
      case Op.With:
        env = enterWith(unit, address, env);
        address = a;
        continue;
      case Op.If:
        address = isTrue(unit, address, a, env) ? b : words[address + OPERANDS + 2]!;
        continue;
      case Op.Assert:
        address = isTrue(unit, address, a, env) ? b : failAssertion(unit, address, env);
        continue;
      case Op.Not:
        return !isTrue(unit, address, a, env);
      case Op.And:
        return isTrue(unit, address, a, env) && isTrue(unit, address, b, env);
      case Op.Or:
        return isTrue(unit, address, a, env) || isTrue(unit, address, b, env);
      case Op.Implies:
        return !isTrue(unit, address, a, env) || isTrue(unit, address, b, env);
      case Op.Equal:
      case Op.NotEqual:
        return equal(unit.ev, operand(unit, a, env), operand(unit, b, env)) === (words[address] === Op.Equal);
      case Op.Update:
        return update(unit, address, env);
      case Op.Concatenate:
        return concatenate(unit, address, operand(unit, a, env), operand(unit, b, env));
      case Op.String:
        return makeString(unit, address, env);
      case Op.Path:
        return makePath(unit, address, env);
      case Op.Watch:
        return watch(unit, address, env);
      default:
        return calculate(unit, address, operand(unit, a, env), operand(unit, b, env));
    }
  }
}

/** `evaluate`, with a short cut for variables that is small enough to be inlined. */
export function operand(unit: Unit, address: number, env: Env): Value {
  return unit.words[address] === Op.Variable ? variable(unit, address, env) : evaluate(unit, address, env);
}

function variable(unit: Unit, address: number, env: Env): Value {
  const { words } = unit;
  const lazy = frameAt(env, words[address + OPERANDS]!)[words[address + OPERANDS + 1]!]!;
  if (!(lazy instanceof Thunk)) return lazy;
  if (lazy.body === null) return lazy.data as Value;
  if (isRunning(lazy)) throw infiniteRecursion(unit.positionOf(address));
  return force(lazy);
}

function call(unit: Unit, address: number, env: Env): Value {
  const { words, ev } = unit;
  const op = words[address];
  const callee = operand(unit, words[address + OPERANDS]!, env);
  const first = words[address + OPERANDS + 1]!;
  const at = unit.positionOf(address);
  if (op === Op.Call1 && callee instanceof Builtin && callee.primitive.eager) {
    return runPrimitive(ev, callee.primitive, operand(unit, first, env), null, null, at);
  }
  const a = delay(unit, first, env);
  if (op === Op.Call1) return call1(ev, callee, a, at);
  const b = delay(unit, words[address + OPERANDS + 2]!, env);
  if (op === Op.Call2) return call2(ev, callee, a, b, at);
  return call3(ev, callee, a, b, delay(unit, words[address + OPERANDS + 3]!, env), at);
}
