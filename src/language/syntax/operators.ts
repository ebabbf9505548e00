import { keyOf } from "../symbols.ts";
import type { Token } from "./lexer.ts";
import { type Expression, literal, type Operator, variable } from "./tree.ts";

export interface Infix {
  /** Higher binds tighter. */
  readonly precedence: number;
  readonly associativity: "left" | "right" | "none";
  build(at: number, left: Expression, right: Expression): Expression;
}

export const NOT_PRECEDENCE = 7;
export const HAS_PRECEDENCE = 11;
export const NEGATION_PRECEDENCE = 12;

type Build = Infix["build"];

const binary =
  (operator: Operator): Build =>
  (at, left, right) => ({ kind: "binary", at, operator, left, right });

const builtinCall =
  (name: string): Build =>
  (at, left, right) => ({ kind: "call", at, callee: variable(at, keyOf(name)), args: [left, right] });

const subtract = builtinCall("__sub");
const less = builtinCall("__lessThan");

const infix = (precedence: number, associativity: Infix["associativity"], build: Build): Infix => ({
  precedence,
  associativity,
  build,
});

export const INFIX: ReadonlyMap<Token, Infix> = new Map<Token, Infix>([
  ["->", infix(1, "right", binary("->"))],
  ["||", infix(2, "left", binary("||"))],
  ["&&", infix(3, "left", binary("&&"))],
  ["==", infix(4, "none", binary("=="))],
  ["!=", infix(4, "none", binary("!="))],
  ["<", infix(5, "none", less)],
  [">", infix(5, "none", (at, left, right) => less(at, right, left))],
  ["<=", infix(5, "none", (at, left, right) => not(at, less(at, right, left)))],
  [">=", infix(5, "none", (at, left, right) => not(at, less(at, left, right)))],
  ["//", infix(6, "right", binary("//"))],
  ["+", infix(8, "left", binary("+"))],
  ["-", infix(8, "left", subtract)],
  ["*", infix(9, "left", builtinCall("__mul"))],
  ["/", infix(9, "left", builtinCall("__div"))],
  ["++", infix(10, "right", binary("++"))],
]);

export function not(at: number, operand: Expression): Expression {
  return { kind: "not", at, operand };
}

export function negate(at: number, operand: Expression): Expression {
  return subtract(at, literal(at, 0), operand);
}

/** `f a b` is one call with two arguments. */
export function apply(at: number, callee: Expression, argument: Expression): Expression {
  if (callee.kind !== "call") return { kind: "call", at, callee, args: [argument] };
  // Pushing would make room for many more.
  if (callee.args.length === 1)
    return { kind: "call", at: callee.at, callee: callee.callee, args: [callee.args[0]!, argument] };
  callee.args.push(argument);
  return callee;
}
