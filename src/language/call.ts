import { suggest } from "../base/suggest.ts";
import { Attrs } from "./attrs.ts";
import { NONE } from "./code/instructions.ts";
import { callDepthError, evalError, type NixError, NO_POSITION, type Position, traced } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { typeError } from "./expect.ts";
import { Builtin, Closure, type Lambda, type Pattern, type Primitive } from "./functions.ts";
import { evaluate } from "./machine/evaluate.ts";
import { delay, type Env, newFrame } from "./machine/frames.ts";
import { printName } from "./print/literals.ts";
import { preview } from "./print/value.ts";
import { keyOf, nameOf } from "./symbols.ts";
import { describeType, force, type Lazy, type Value } from "./values.ts";

export const FUNCTOR = keyOf("__functor");

/** Applies a function, a builtin or a set with `__functor` to one argument. */
export function call1(ev: Evaluator, callee: Value, a: Lazy, at: Position): Value {
  if (!(callee instanceof Closure)) return callOther(ev, callee, a, at);
  const { lambda } = callee;
  if (lambda.pattern) return enter(ev, lambda, matchPattern(callee, lambda.pattern, a, at), at);
  const frame = openFrame(callee, lambda.next ? lambda.taken + 2 : lambda.frameSize);
  frame[lambda.taken + 1] = a;
  return lambda.next ? new Closure(lambda.next, frame) : enter(ev, lambda, frame, at);
}

/** Like two calls, but with no function in between where the callee takes both arguments. */
export function call2(ev: Evaluator, callee: Value, a: Lazy, b: Lazy, at: Position): Value {
  if (callee instanceof Closure) {
    const { lambda } = callee;
    if (lambda.arity === 2) {
      const frame = openFrame(callee, lambda.frameSize);
      frame[lambda.taken + 1] = a;
      frame[lambda.taken + 2] = b;
      return enter(ev, lambda, frame, at);
    }
  } else if (callee instanceof Builtin && callee.arity === 2 && callee.given.length === 0) {
    return runPrimitive(ev, callee.primitive, a, b, null, at);
  }
  return call1(ev, call1(ev, callee, a, at), b, at);
}

export function call3(ev: Evaluator, callee: Value, a: Lazy, b: Lazy, c: Lazy, at: Position): Value {
  if (callee instanceof Closure) {
    const { lambda } = callee;
    if (lambda.arity === 3) {
      const frame = openFrame(callee, lambda.frameSize);
      frame[1] = a;
      frame[2] = b;
      frame[3] = c;
      return enter(ev, lambda, frame, at);
    }
    if (lambda.arity === 1) return call2(ev, call1(ev, callee, a, at), b, c, at);
  } else if (callee instanceof Builtin && callee.arity === 3) {
    return runPrimitive(ev, callee.primitive, a, b, c, at);
  }
  return call1(ev, call2(ev, callee, a, b, at), c, at);
}

/** Runs one level of a walk over a value, which counts as a call so that an endless value ends in an error. */
export function nested<T>(ev: Evaluator, work: () => T): T {
  if (ev.callsLeft < 0) throw callDepthError();
  ev.callsLeft--;
  try {
    return work();
  } finally {
    ev.callsLeft++;
  }
}

function openFrame({ lambda, env }: Closure, size: number): Env {
  if (lambda.taken === 0) return newFrame(env, size);
  const frame = new Array<Lazy>(size);
  for (let slot = 0; slot <= lambda.taken; slot++) frame[slot] = env[slot]!;
  return frame;
}

function enter(ev: Evaluator, lambda: Lambda, frame: Env, at: Position): Value {
  if (ev.callsLeft < 0) throw traced(callDepthError(), "from call site", at);
  ev.callsLeft--;
  try {
    const value = evaluate(lambda.unit, lambda.body, frame);
    ev.callsLeft++;
    return value;
  } catch (error) {
    ev.callsLeft++;
    throw whileCalling(error, lambda, at);
  }
}

function whileCalling(error: unknown, lambda: Lambda, at: Position): unknown {
  const name = lambda.name === undefined ? "anonymous lambda" : `'${nameOf(lambda.name)}'`;
  return fromCallSite(traced(error, `while calling ${name}`, lambda.position), at);
}

function fromCallSite(error: unknown, at: Position): unknown {
  return at === NO_POSITION ? error : traced(error, "from call site", at);
}

export function runPrimitive(ev: Evaluator, primitive: Primitive, a: Lazy, b: Lazy, c: Lazy, at: Position): Value {
  try {
    return primitive.run(ev, a, b, c);
  } catch (error) {
    // Its own message is the step that it stands for.
    if (primitive.name === "addErrorContext") throw error;
    throw traced(error, `while calling the '${primitive.name}' builtin`, at);
  }
}

function callOther(ev: Evaluator, callee: Value, a: Lazy, at: Position): Value {
  if (callee instanceof Builtin) {
    const { primitive, given } = callee;
    if (callee.arity > 1) return new Builtin(primitive, given.length === 0 ? [a] : [given[0]!, a]);
    if (given.length === 0) return runPrimitive(ev, primitive, a, null, null, at);
    if (given.length === 1) return runPrimitive(ev, primitive, given[0]!, a, null, at);
    return runPrimitive(ev, primitive, given[0]!, given[1]!, a, at);
  }
  return callFunctor(ev, callee, a, at);
}

function callFunctor(ev: Evaluator, callee: Value, a: Lazy, at: Position): Value {
  const functor = callee instanceof Attrs ? callee.lookup(FUNCTOR) : undefined;
  if (functor !== undefined) return nested(ev, () => call2(ev, force(functor), callee, a, at));
  const found = `${describeType(callee)}: ${preview(callee)}`;
  throw evalError(`attempt to call something which is not a function but ${found}`, { position: at });
}

function matchPattern({ lambda, env }: Closure, pattern: Pattern, argument: Lazy, at: Position): Env {
  try {
    const attrs = force(argument);
    if (!(attrs instanceof Attrs)) throw typeError("a set", attrs, lambda.position);
    const { formals } = pattern;
    const frame = newFrame(env, lambda.frameSize);
    if (lambda.parameter !== undefined) frame[formals.length + 1] = argument;
    let used = 0;
    for (let index = 0; index < formals.length; index++) {
      const { key, fallback } = formals[index]!;
      const given = attrs.lookup(key);
      if (given !== undefined) used++;
      else if (fallback === NONE) throw callError(lambda, `without required argument '${nameOf(key)}'`);
      frame[index + 1] = given !== undefined ? given : delay(lambda.unit, fallback, frame);
    }
    if (!pattern.ellipsis && used < attrs.size) throw unexpectedArgument(lambda, pattern, attrs);
    return frame;
  } catch (error) {
    throw fromCallSite(error, at);
  }
}

function unexpectedArgument(lambda: Lambda, pattern: Pattern, attrs: Attrs): NixError {
  const expected = new Set(pattern.formals.map(({ key }) => nameOf(key)));
  const name = attrs.keys.map(nameOf).find((each) => !expected.has(each))!;
  return callError(lambda, `with unexpected argument '${printName(name)}'`, suggest(name, expected));
}

function callError(lambda: Lambda, how: string, suggestions: readonly string[] = []): NixError {
  const name = lambda.name === undefined ? "anonymous lambda" : nameOf(lambda.name);
  return evalError(`function '${name}' called ${how}`, { position: lambda.position, suggestions });
}

/** Calls a function that has a pattern with those of `args` that it takes. Any other value stays as it is. */
export function autoCall(ev: Evaluator, lazy: Lazy, args: Attrs): Value {
  const value = force(lazy);
  const functor = value instanceof Attrs ? value.lookup(FUNCTOR) : undefined;
  if (functor !== undefined) return nested(ev, () => autoCall(ev, ev.call(functor, value), args));
  const pattern = value instanceof Closure ? value.lambda.pattern : undefined;
  if (!pattern) return value;
  if (pattern.ellipsis) return ev.call(value, args);

  const taken = pattern.formals.flatMap(({ key, position, fallback }) => {
    const name = nameOf(key);
    const given = args.lookup(key);
    if (given !== undefined) return [[name, given] as const];
    if (fallback !== NONE) return [];
    throw evalError(`cannot evaluate a function that has an argument without a value ('${name}')`, {
      position,
      hint: `Give it a default, or pass it with '--arg ${name} <expression>' or '--argstr ${name} <text>'.`,
    });
  });
  return ev.call(value, Attrs.from(taken));
}
