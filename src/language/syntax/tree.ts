import type { Bytes } from "../../base/bytes.ts";
import type { Key } from "../symbols.ts";
import type { Float, Int } from "../values.ts";

// `at` is an offset into the source.

export type Expression =
  | { readonly kind: "literal"; readonly at: number; readonly value: Int | Float | Bytes }
  /** As written: what it stands for depends on where the source is. */
  | { readonly kind: "path"; readonly at: number; readonly text: Bytes }
  | { readonly kind: "position"; readonly at: number }
  | Variable
  | Select
  | { readonly kind: "has"; readonly at: number; readonly subject: Expression; readonly path: AttrPath }
  | { readonly kind: "list"; readonly at: number; readonly items: readonly Expression[] }
  | SetExpression
  | Let
  | With
  | Lambda
  | Call
  | If
  | Assert
  | { readonly kind: "not"; readonly at: number; readonly operand: Expression }
  | Binary
  | Concatenation;

export interface Variable {
  readonly kind: "variable";
  readonly at: number;
  readonly key: Key;
}

export type AttrPath = readonly (Key | Expression)[];

export interface Select {
  readonly kind: "select";
  readonly at: number;
  readonly subject: Expression;
  readonly path: AttrPath;
  readonly fallback: Expression | undefined;
}

export interface Binding {
  readonly key: Key;
  readonly at: number;
  /** For `inherit (set) name`, the index of the set among the sources. */
  readonly value: Expression | number;
  /** `inherit name`, whose variable belongs to the scope outside. */
  readonly inherited: boolean;
}

export interface DynamicBinding {
  readonly at: number;
  readonly name: Expression;
  readonly value: Expression;
}

export interface Bindings {
  readonly named: Binding[];
  readonly dynamic: DynamicBinding[];
  readonly sources: Expression[];
}

export interface SetExpression {
  readonly kind: "set";
  readonly at: number;
  readonly recursive: boolean;
  readonly bindings: Bindings;
}

export interface Let {
  readonly kind: "let";
  readonly at: number;
  readonly bindings: Bindings;
  readonly body: Expression;
}

export interface With {
  readonly kind: "with";
  readonly at: number;
  readonly subject: Expression;
  readonly body: Expression;
}

export interface FormalExpression {
  readonly key: Key;
  readonly at: number;
  readonly fallback: Expression | undefined;
}

export interface Lambda {
  readonly kind: "lambda";
  readonly at: number;
  readonly parameter: Key | undefined;
  readonly formals: readonly FormalExpression[] | undefined;
  readonly ellipsis: boolean;
  readonly body: Expression;
  /** The attribute or variable that it is bound to, once that is known. */
  name: Key | undefined;
}

export interface Call {
  readonly kind: "call";
  readonly at: number;
  readonly callee: Expression;
  readonly args: Expression[];
}

export interface If {
  readonly kind: "if";
  readonly at: number;
  readonly condition: Expression;
  readonly consequent: Expression;
  readonly alternative: Expression;
}

export interface Assert {
  readonly kind: "assert";
  readonly at: number;
  readonly condition: Expression;
  readonly body: Expression;
}

/** Arithmetic and ordering are not among these: they are calls of `__sub`, `__lessThan` and the like. */
export type Operator = "==" | "!=" | "&&" | "||" | "->" | "//" | "++" | "+";

export interface Binary {
  readonly kind: "binary";
  readonly at: number;
  readonly operator: Operator;
  readonly left: Expression;
  readonly right: Expression;
}

/** A string with interpolations or, if `isPath`, a path with them. */
export interface Concatenation {
  readonly kind: "concatenation";
  readonly at: number;
  readonly isPath: boolean;
  readonly parts: readonly Expression[];
}

export function variable(at: number, key: Key): Variable {
  return { kind: "variable", at, key };
}

export function literal(at: number, value: Int | Float | Bytes): Expression {
  return { kind: "literal", at, value };
}

export function setExpression(at: number, recursive: boolean, bindings: Bindings): SetExpression {
  return { kind: "set", at, recursive, bindings };
}

export function noBindings(): Bindings {
  return { named: [], dynamic: [], sources: [] };
}
