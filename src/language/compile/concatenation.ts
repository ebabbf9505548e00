import type { Bytes } from "../../base/bytes.ts";
import { add } from "../arithmetic.ts";
import { COPYING, coerceToString, NOT_COPYING, revealed } from "../coerce.ts";
import { isNumber } from "../compare.ts";
import { evalError, located, type Position } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { canonicalPath, unhashedRoot } from "../paths.ts";
import { ContextString, type NixString, type StringContext, textOf } from "../strings.ts";
import type { Concatenation } from "../syntax/tree.ts";
import { describeType, isString, NixPath, type Value } from "../values.ts";
import type { Compiler } from "./compiler.ts";
import type { Code } from "./site.ts";

export function compileConcatenation(compiler: Compiler, node: Concatenation): Code {
  const { ev } = compiler;
  const parts = node.parts.map((part) => compiler.compile(part));
  if (node.isPath) return pathCode(ev, parts, compiler.positionOf(node));
  return stringCode(
    ev,
    parts,
    node.parts.map((part) => compiler.positionOf(part)),
  );
}

function stringCode(ev: Evaluator, parts: readonly Code[], positions: readonly Position[]): Code {
  return (env) => {
    let string = "" as NixString;
    for (let index = 0; index < parts.length; index++) {
      string = interpolate(ev, string, parts[index]!(env), positions[index]!);
    }
    return string;
  };
}

export function interpolate(ev: Evaluator, before: NixString, part: Value, at: Position): NixString {
  if (typeof before === "string" && typeof part === "string") return (before + part) as Bytes;
  try {
    return join(before, coerceToString(ev, part, COPYING));
  } catch (error) {
    throw located(error, at);
  }
}

function pathCode(ev: Evaluator, parts: readonly Code[], at: Position): Code {
  return (env) => {
    const [first, ...others] = parts.map((part) => part(env));
    try {
      return extendPath(ev, first as NixPath, others);
    } catch (error) {
      throw located(error, at);
    }
  };
}

/** The `+` operator, whose left operand decides what it does. */
export function plus(ev: Evaluator, left: Value, right: Value): Value {
  if (isString(left)) return join(left, coerceToString(ev, right, COPYING));
  if (left instanceof NixPath) return extendPath(ev, left, [right]);
  if (!isNumber(left)) return join(coerceToString(ev, left, NOT_COPYING), coerceToString(ev, right, NOT_COPYING));
  if (isNumber(right)) return add(left, right);
  throw evalError(`cannot add ${describeType(right)} to ${describeType(left)}`);
}

function join(left: NixString, right: NixString): NixString {
  const text = (textOf(left) + textOf(right)) as Bytes;
  if (typeof left === "string") return typeof right === "string" ? text : new ContextString(text, right.context);
  const context: StringContext = typeof right === "string" ? left.context : [left.context, right.context];
  return new ContextString(text, context);
}

function extendPath(ev: Evaluator, { path }: NixPath, parts: readonly Value[]): NixPath {
  let suffix = "";
  for (const part of parts) {
    const text = coerceToString(ev, part, NOT_COPYING);
    if (typeof text !== "string") throw evalError("a string that refers to a store path cannot be appended to a path");
    suffix += text;
  }
  // Adding to the very name of an unhashed tree gives a path that is not in it.
  const staysInside = suffix === "" || suffix.startsWith("/") || unhashedRoot(path) !== path;
  return new NixPath(canonicalPath((staysInside ? path : revealed(ev, path)) + suffix));
}
