import type { Bytes } from "../base/bytes.ts";
import { Attrs } from "./attrs.ts";
import { infiniteRecursion, located, NixError, NO_POSITION, type Position } from "./errors.ts";
import { Builtin, Closure } from "./functions.ts";
import { ContextString, type NixString } from "./strings.ts";

export { Builtin, Closure };

/** A number while it is safe, and a bigint only beyond. */
export type Int = number | bigint;
export type List = readonly Lazy[];
export type Value = Int | Float | boolean | null | NixString | NixPath | List | Attrs | Closure | Builtin;
export type Lazy = Value | Thunk;

export class Float {
  constructor(readonly value: number) {}
}

export class NixPath {
  /** Absolute, with no `.`, `..` or repeated slash. */
  constructor(readonly path: Bytes) {}
}

/** The code of a thunk. Many thunks share one, and differ in their `data` and `index`. */
export interface Body<Data = never> {
  run(data: Data, index: number): Value;
  /** Where errors that have no better position are reported. */
  positionOf?(index: number): Position;
}

export class Thunk {
  // Here and in other classes on the hot path, `declare` keeps each field from being written twice.
  /** Null once it has a value. */
  declare body: Body | null;
  declare readonly index: number;
  /** What the body needs, and then the value. */
  declare data: unknown;

  constructor(body: Body, index: number, data: unknown) {
    this.body = body;
    this.index = index;
    this.data = data;
  }
}

const RUNNING: Body = {
  run: () => {
    throw infiniteRecursion();
  },
};
const FAILED: Body<NixError> = {
  run: (error) => {
    throw error;
  },
};
const COMPUTE: Body<() => Value> = { run: (compute) => compute() };

export function force(lazy: Lazy): Value {
  if (!(lazy instanceof Thunk)) return lazy;
  return lazy.body === null ? (lazy.data as Value) : run(lazy, lazy.body);
}

function run(thunk: Thunk, body: Body): Value {
  thunk.body = RUNNING;
  try {
    const value = body.run(thunk.data as never, thunk.index);
    thunk.body = null;
    thunk.data = value;
    return value;
  } catch (error) {
    // Restored first, since with the stack exhausted the next call may throw too.
    thunk.body = body;
    throw fail(thunk, body, error);
  }
}

/** Like Nix, a thunk remembers its error, so that a trace on the way to it is logged once. */
function fail(thunk: Thunk, body: Body, thrown: unknown): unknown {
  const error = located(thrown, body.positionOf?.(thunk.index) ?? NO_POSITION);
  if (body !== RUNNING && error instanceof NixError && error.cause !== "circumstance") {
    thunk.body = FAILED;
    thunk.data = error;
  }
  return error;
}

export function lazily(compute: () => Value): Lazy {
  return new Thunk(COMPUTE, 0, compute);
}

/** The value, if it is known without evaluating anything. */
export function peek(lazy: Lazy): Value | undefined {
  if (!(lazy instanceof Thunk)) return lazy;
  return lazy.body === null ? (lazy.data as Value) : undefined;
}

export function isRunning(lazy: Lazy): boolean {
  return lazy instanceof Thunk && lazy.body === RUNNING;
}

export function isInt(value: Value): value is Int {
  return typeof value === "number" || typeof value === "bigint";
}

export function isString(value: Value): value is NixString {
  return typeof value === "string" || value instanceof ContextString;
}

export const isList = Array.isArray as (value: Value) => value is List;

export function isFunction(value: Value): value is Closure | Builtin {
  return value instanceof Closure || value instanceof Builtin;
}

export type TypeName = "int" | "float" | "bool" | "null" | "string" | "path" | "list" | "set" | "lambda";

export function typeOf(value: Value): TypeName {
  if (isString(value)) return "string";
  if (value instanceof Attrs) return "set";
  if (isList(value)) return "list";
  if (typeof value === "boolean") return "bool";
  if (value === null) return "null";
  if (isInt(value)) return "int";
  if (value instanceof NixPath) return "path";
  return value instanceof Float ? "float" : "lambda";
}

const DESCRIPTIONS: Record<TypeName, string> = {
  int: "an integer",
  float: "a float",
  bool: "a Boolean",
  null: "null",
  string: "a string",
  path: "a path",
  list: "a list",
  set: "a set",
  lambda: "a function",
};

/** The type as messages name it. */
export function describeType(value: Value): string {
  if (value instanceof ContextString) return "a string with context";
  if (!(value instanceof Builtin)) return DESCRIPTIONS[typeOf(value)];
  return `the ${value.given.length > 0 ? "partially applied " : ""}built-in function '${value.name}'`;
}
