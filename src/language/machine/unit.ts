import type { Bytes } from "../../base/bytes.ts";
import { toInt } from "../arithmetic.ts";
import type { WatchedStep } from "../code/compiler.ts";
import { ConstantKind, Header, type Module, NONE, OFFSET, OPERANDS, Op } from "../code/instructions.ts";
import type { Position } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import type { Formal, Lambda } from "../functions.ts";
import { positionValue } from "../positions.ts";
import type { Source } from "../source.ts";
import { type Key, keyOf } from "../symbols.ts";
import { type Body, Float, type Lazy, type List, NixPath, type Value } from "../values.ts";
import { evaluate } from "./evaluate.ts";
import type { Env } from "./frames.ts";

const EMPTY_LIST: List = [];

/** A module as one evaluator runs it, with its keys, and the constants and functions made from it so far. */
export class Unit implements Body<Env> {
  readonly words: Int32Array;
  /** By the `memo` operand of an instruction. */
  readonly memos: unknown[];
  private readonly keys: Key[];
  private readonly text: string;

  constructor(
    readonly ev: Evaluator,
    readonly source: Source,
    { words, text }: Module,
    readonly watched: readonly WatchedStep[] | undefined,
  ) {
    this.words = words;
    this.text = text;
    this.memos = new Array(words[Header.MemoCount]).fill(undefined);
    // All at once and as the parser met them, since the order of keys is the order in which `==` compares members.
    this.keys = new Array<Key>(words[Header.NameCount]!);
    for (let name = 0; name < this.keys.length; name++)
      this.keys[name] = keyOf(this.textAt(words[Header.Names]! + 2 * name));
  }

  run(env: Env, address: number): Value {
    return evaluate(this, address, env);
  }

  positionOf(address: number): Position {
    return this.source.start + this.words[address + OFFSET]!;
  }

  key(name: number): Key {
    return this.keys[name]!;
  }

  constant(address: number): Lazy {
    const value = this.memos[this.words[address + OPERANDS]!];
    return value === undefined ? this.remember(address, this.makeConstant(address)) : (value as Lazy);
  }

  lambda(address: number): Lambda {
    return (
      (this.memos[this.words[address + OPERANDS]!] as Lambda | undefined) ??
      this.remember(address, this.makeLambda(address, 0))
    );
  }

  remember<T>(address: number, made: T): T {
    this.memos[this.words[address + OPERANDS]!] = made;
    return made;
  }

  private textAt(bounds: number): Bytes {
    return this.text.slice(this.words[bounds], this.words[bounds + 1]) as Bytes;
  }

  private makeConstant(address: number): Lazy {
    const content = address + OPERANDS + 2;
    switch (this.words[address + OPERANDS + 1] as ConstantKind) {
      case ConstantKind.String:
        return this.textAt(content);
      case ConstantKind.Path:
        return new NixPath(this.source.resolve(this.textAt(content)));
      case ConstantKind.Integer:
        return toInt(BigInt(this.textAt(content)))!;
      case ConstantKind.Float:
        return new Float(Number(this.textAt(content)));
      case ConstantKind.Global:
        return this.ev.globals.get(this.key(this.words[content]!))!;
      case ConstantKind.Builtin:
        return this.ev.builtins.lookup(this.key(this.words[content]!))!;
      case ConstantKind.EmptyList:
        return EMPTY_LIST;
      case ConstantKind.Position:
        return positionValue(this.ev, this.positionOf(address));
    }
  }

  /** `sharedSize` is the size of the frame that an enclosing function opened, or 0. */
  private makeLambda(address: number, sharedSize: number): Lambda {
    const { words } = this;
    const at = address + OPERANDS;
    const optionalKey = (name: number): Key | undefined => (name === NONE ? undefined : this.key(name));
    const body = words[at + 3]!;
    const frameSize = sharedSize || words[at + 4]!;
    const next =
      words[body] === Op.Lambda && words[body + OPERANDS + 5]! > 0 ? this.makeLambda(body, frameSize) : undefined;
    const formals: Formal[] = [];
    for (let entry = at + 8; formals.length < words[at + 7]!; entry += 3) {
      formals.push({
        key: this.key(words[entry]!),
        position: this.source.start + words[entry + 1]!,
        fallback: words[entry + 2]!,
      });
    }
    return {
      name: optionalKey(words[at + 1]!),
      parameter: optionalKey(words[at + 2]!),
      pattern: words[at + 7] === NONE ? undefined : { formals, ellipsis: words[at + 6] === 1, described: undefined },
      position: this.positionOf(address),
      taken: words[at + 5]!,
      arity: next ? next.arity + 1 : 1,
      next,
      frameSize,
      unit: this,
      body: next ? next.body : body,
    };
  }
}
