import { call1, call2, call3, runPrimitive } from "../call.ts";
import type { Position } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { Builtin, type Lambda, type Primitive } from "../functions.ts";
import type { Call, Expression, LambdaExpression } from "../syntax/tree.ts";
import type { Compiler } from "./compiler.ts";
import { type Code, delay, Site } from "./site.ts";

/** The builtins behind operators. They force both arguments, so those need no thunks. */
const OPERATORS = new Set(["sub", "mul", "div", "lessThan"]);

export function compileLambda(compiler: Compiler, node: LambdaExpression): Lambda {
  const { name, parameter, ellipsis, taken, frameSize, body } = node;
  const next = body.kind === "lambda" && body.taken > 0 ? compileLambda(compiler, body) : undefined;
  const formals = node.formals?.map((formal) => ({
    key: formal.key,
    position: compiler.positionOf(formal),
    fallback: formal.fallback && compiler.site(formal.fallback),
  }));
  return {
    name,
    parameter,
    pattern: formals && { formals, ellipsis },
    source: compiler.source,
    position: compiler.positionOf(node),
    taken,
    arity: next ? next.arity + 1 : 1,
    next,
    frameSize,
    body: next ? next.body : new Site(compiler, body),
  };
}

export function compileCall(compiler: Compiler, node: Call): Code {
  const { ev } = compiler;
  const at = compiler.positionOf(node);
  const known = compiler.constantOf(node.callee);
  if (known instanceof Builtin && OPERATORS.has(known.name) && node.args.length === 2) {
    const [left, right] = node.args as [Expression, Expression];
    return operatorCode(ev, known.primitive, compiler.compile(left), compiler.compile(right), at);
  }
  const args = node.args.map((argument) => compiler.site(argument));
  let code = compiler.compile(node.callee);
  for (let from = 0; from < args.length; from += 3)
    code = callCode(ev, code, args[from]!, args[from + 1], args[from + 2], at);
  return code;
}

function operatorCode(ev: Evaluator, primitive: Primitive, left: Code, right: Code, at: Position): Code {
  return (env) => runPrimitive(ev, primitive, left(env), right(env), null, at);
}

function callCode(ev: Evaluator, callee: Code, a: Site, b: Site | undefined, c: Site | undefined, at: Position): Code {
  if (!b) return (env) => call1(ev, callee(env), delay(a, env), at);
  if (!c) return (env) => call2(ev, callee(env), delay(a, env), delay(b, env), at);
  return (env) => call3(ev, callee(env), delay(a, env), delay(b, env), delay(c, env), at);
}
