import { Attrs } from "../attrs.ts";
import { equal } from "../compare.ts";
import { assertEqual } from "../difference.ts";
import { evalError, located, type Position, traced } from "../errors.ts";
import { typeError } from "../expect.ts";
import { printExpression } from "../print/expression.ts";
import type { Assert, Binary, Expression, If } from "../syntax/tree.ts";
import { isList, type List, type Value } from "../values.ts";
import type { Compiler } from "./compiler.ts";
import { plus } from "./concatenation.ts";
import type { Code, Env } from "./site.ts";

export function compileIf(compiler: Compiler, node: If): Code {
  const at = compiler.positionOf(node.condition);
  const condition = compiler.compile(node.condition);
  const consequent = compiler.compile(node.consequent);
  const alternative = compiler.compile(node.alternative);
  return (env) => (truth(condition(env), at) ? consequent(env) : alternative(env));
}

export function compileNot(compiler: Compiler, node: Expression): Code {
  const at = compiler.positionOf(node);
  const operand = compiler.compile(node);
  return (env) => !truth(operand(env), at);
}

export function compileAssert(compiler: Compiler, node: Assert): Code {
  const at = compiler.positionOf(node);
  const conditionNode = node.condition;
  const condition = compiler.compile(conditionNode);
  const body = compiler.compile(node.body);
  return (env) => (truth(condition(env), at) ? body(env) : failAssertion(compiler, conditionNode, env, at));
}

export function failAssertion(compiler: Compiler, condition: Expression, env: Env, at: Position): never {
  const text = printExpression(condition, compiler.source);
  if (condition.kind === "binary" && condition.operator === "==") {
    try {
      assertEqual(compiler.ev, compiler.compile(condition.left)(env), compiler.compile(condition.right)(env));
    } catch (error) {
      throw traced(error, `while evaluating the condition of the assertion '${text}'`, at);
    }
  }
  throw evalError(`assertion '${text}' failed`, { cause: "thrown", position: at });
}

export function compileBinary(compiler: Compiler, node: Binary): Code {
  const { ev } = compiler;
  const at = compiler.positionOf(node);
  const left = compiler.compile(node.left);
  const right = compiler.compile(node.right);
  switch (node.operator) {
    case "==":
      return (env) => equal(ev, left(env), right(env));
    case "!=":
      return (env) => !equal(ev, left(env), right(env));
    case "&&":
      return (env) => truth(left(env), at) && truth(right(env), at);
    case "||":
      return (env) => truth(left(env), at) || truth(right(env), at);
    case "->":
      return (env) => !truth(left(env), at) || truth(right(env), at);
    case "++":
      return (env) => concatenate(left(env), right(env), at);
    case "//":
      return (env) => {
        // Nix evaluates the right operand first, which shows in which error is reported.
        const overrides = asAttrs(right(env), at);
        return asAttrs(left(env), at).update(overrides);
      };
    case "+":
      return (env) => {
        try {
          return plus(ev, left(env), right(env));
        } catch (error) {
          throw located(error, at);
        }
      };
  }
}

export function truth(value: Value, at: Position): boolean {
  if (value === true || value === false) return value;
  throw typeError("a Boolean", value, at);
}

export function asAttrs(value: Value, at: Position): Attrs {
  if (value instanceof Attrs) return value;
  throw typeError("a set", value, at);
}

export function concatenate(left: Value, right: Value, at: Position): List {
  if (!isList(left)) throw typeError("a list", left, at);
  if (!isList(right)) throw typeError("a list", right, at);
  if (left.length === 0) return right;
  return right.length === 0 ? left : left.concat(right);
}
