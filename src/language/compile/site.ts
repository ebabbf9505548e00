import type { Position } from "../errors.ts";
import { Closure, type Lambda } from "../functions.ts";
import type { Expression } from "../syntax/tree.ts";
import { type Body, type Lazy, Thunk, type Value } from "../values.ts";
import type { Compiler } from "./compiler.ts";

/** A frame of variables. Slot 0 holds the enclosing frame. */
export type Env = Lazy[];

/** A compiled expression. */
export type Code = (env: Env) => Value;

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

/** An expression that may never be needed. It is compiled when it first runs. */
export class Site implements Body<Env> {
  declare run: Code;
  declare readonly position: Position;
  /** What spares it a thunk, if anything: its value, the slot of its variable, or its function. */
  declare constant: Lazy | undefined;
  declare depth: number;
  declare slot: number;
  declare lambda: Lambda | undefined;
  declare node: Expression | undefined;
  declare readonly compiler: Compiler;

  constructor(compiler: Compiler, node: Expression) {
    this.run = compileAndRun;
    this.position = compiler.positionOf(node);
    this.constant = undefined;
    this.depth = 0;
    this.slot = 0;
    this.lambda = undefined;
    this.node = node;
    this.compiler = compiler;
  }
}

function compileAndRun(this: Site, env: Env): Value {
  this.run = this.compiler.compile(this.node!);
  this.node = undefined;
  return this.run(env);
}

/** The value of a site, unevaluated. */
export function delay(site: Site, env: Env): Lazy {
  if (site.slot > 0) {
    // A `let` can refer to a slot that it has not filled yet.
    const value = frameAt(env, site.depth)[site.slot];
    if (value !== undefined) return value;
  } else if (site.constant !== undefined) {
    return site.constant;
  } else if (site.lambda !== undefined) {
    return new Closure(site.lambda, env);
  }
  return new Thunk(site, env);
}

export function delayAll(sites: readonly Site[], env: Env): Lazy[] {
  const values = new Array<Lazy>(sites.length);
  for (let index = 0; index < sites.length; index++) values[index] = delay(sites[index]!, env);
  return values;
}
