import { Attrs } from "../attrs.ts";
import { OPERANDS } from "../code/instructions.ts";
import { evalError, traced } from "../errors.ts";
import { typeError } from "../expect.ts";
import { nameOf } from "../symbols.ts";
import { force, type Lazy } from "../values.ts";
import { delay, type Env, frameAt, newFrame } from "./frames.ts";
import type { Unit } from "./unit.ts";

/** What a `with` keeps in its slot. */
export type WithScope = readonly [subject: Lazy, outer: WithScope | null];

/** Gives the frame of its body. */
export function enterWith(unit: Unit, address: number, env: Env): Env {
  const { words } = unit;
  const at = address + OPERANDS;
  const frameSize = words[at + 2]!;
  const outerSlot = words[at + 5]!;
  const frame = frameSize === 0 ? env : newFrame(env, frameSize);
  const outer = outerSlot === 0 ? null : frameAt(frame, words[at + 4]!)[outerSlot]!;
  frame[words[at + 3]!] = [delay(unit, words[at + 1]!, frame), outer];
  return frame;
}

export function lookUpInWith(unit: Unit, address: number, env: Env): Lazy {
  const { words } = unit;
  const at = address + OPERANDS;
  const key = unit.key(words[at + 2]!);
  for (let scope = frameAt(env, words[at]!)[words[at + 1]!] as WithScope | null; scope !== null; scope = scope[1]) {
    const attrs = force(scope[0]);
    if (!(attrs instanceof Attrs)) {
      const doing = "while evaluating the first subexpression of a with expression";
      throw traced(typeError("a set", attrs), doing, unit.positionOf(address));
    }
    const found = attrs.lookup(key);
    if (found !== undefined) return found;
  }
  throw evalError(`undefined variable '${nameOf(key)}'`, { position: unit.positionOf(address) });
}
