import type { Attrs } from "./attrs.ts";
import type { Position } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import type { Env } from "./machine/frames.ts";
import type { Unit } from "./machine/unit.ts";
import type { Key } from "./symbols.ts";
import type { Lazy, Value } from "./values.ts";

/** One name in `{ a, b ? 1 }:`. */
export interface Formal {
  readonly key: Key;
  readonly position: Position;
  /** The address of its default, or `NONE`. */
  readonly fallback: number;
}

export interface Pattern {
  /** In the order of their slots, which start at 1. The whole argument, if it is named, comes after them. */
  readonly formals: readonly Formal[];
  readonly ellipsis: boolean;
  /** What `functionArgs` gives, once it has been asked. */
  described: Attrs | undefined;
}

/** A function's code. Directly nested ones, as in `a: b: c: …`, share one body and one frame. */
export interface Lambda {
  /** The attribute or variable that it is bound to. */
  readonly name: Key | undefined;
  readonly parameter: Key | undefined;
  readonly pattern: Pattern | undefined;
  readonly position: Position;
  /** How many arguments the functions around it have taken into the shared frame. */
  readonly taken: number;
  /** How many arguments, its own included, are still needed to run the body. */
  readonly arity: number;
  /** What taking one argument gives, when the arity is above 1. */
  readonly next: Lambda | undefined;
  readonly frameSize: number;
  readonly unit: Unit;
  readonly body: number;
}

export class Closure {
  declare readonly lambda: Lambda;
  /** The enclosing frame or, once arguments are taken, the start of the frame to be. */
  declare readonly env: Env;

  constructor(lambda: Lambda, env: Env) {
    this.lambda = lambda;
    this.env = env;
  }
}

/** It gets as many arguments as its arity says. */
export type Implementation = (ev: Evaluator, a: Lazy, b: Lazy, c: Lazy) => Value;

export interface Primitive {
  readonly name: string;
  readonly parameters: readonly string[];
  readonly doc: string;
  readonly run: Implementation;
  /** It takes one argument and starts by forcing it, so a caller need not make a thunk. */
  readonly eager: boolean;
}

/** A built-in function, with the arguments that it has been given so far. */
export class Builtin {
  declare readonly primitive: Primitive;
  declare readonly given: readonly Lazy[];
  /** How many arguments are still needed. */
  declare readonly arity: number;

  constructor(primitive: Primitive, given: readonly Lazy[]) {
    this.primitive = primitive;
    this.given = given;
    this.arity = primitive.parameters.length - given.length;
  }

  get name(): string {
    return this.primitive.name;
  }
}
