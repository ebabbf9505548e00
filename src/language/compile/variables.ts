import { Attrs } from "../attrs.ts";
import { evalError, traced } from "../errors.ts";
import { typeError } from "../expect.ts";
import { type Key, nameOf } from "../symbols.ts";
import type { Variable, With } from "../syntax/tree.ts";
import { force, type Lazy } from "../values.ts";
import type { Compiler } from "./compiler.ts";
import { type Code, delay, type Env, frameAt, newFrame } from "./site.ts";

/** What a `with` keeps in its slot. */
export type WithScope = readonly [subject: Lazy, outer: WithScope | null];

export function compileVariable(compiler: Compiler, node: Variable): Code {
  const { key, depth, slot } = node;
  if (node.binder === "with") {
    const position = compiler.positionOf(node);
    return (env) => force(lookUpInWith(frameAt(env, depth)[slot] as WithScope, key, position));
  }
  if (depth === 0) return (env) => force(env[slot]!);
  if (depth === 1) return (env) => force((env[0] as Env)[slot]!);
  return (env) => force(frameAt(env, depth)[slot]!);
}

export function lookUpInWith(innermost: WithScope, key: Key, position: number): Lazy {
  for (let scope: WithScope | null = innermost; scope !== null; scope = scope[1]) {
    const attrs = force(scope[0]);
    if (!(attrs instanceof Attrs)) {
      throw traced(
        typeError("a set", attrs),
        "while evaluating the first subexpression of a with expression",
        position,
      );
    }
    const found = attrs.lookup(key);
    if (found !== undefined) return found;
  }
  throw evalError(`undefined variable '${nameOf(key)}'`, { position });
}

export function compileWith(compiler: Compiler, node: With): Code {
  const { frameSize, firstSlot, outerDepth, outerSlot } = node;
  const subject = compiler.site(node.subject);
  const body = compiler.compile(node.body);
  return (env) => {
    const frame = frameSize === 0 ? env : newFrame(env, frameSize);
    frame[firstSlot] = [delay(subject, frame), outerSlot === 0 ? null : frameAt(frame, outerDepth)[outerSlot]!];
    return body(frame);
  };
}
