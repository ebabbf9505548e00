import { Attrs, pick } from "../attrs.ts";
import { OPERANDS, Op } from "../code/instructions.ts";
import { evalError, type Position } from "../errors.ts";
import { expectAttrs } from "../expect.ts";
import { printName } from "../print/literals.ts";
import { type Key, keyOf, nameOf, orderByKey } from "../symbols.ts";
import { type Lazy, Thunk } from "../values.ts";
import { operand } from "./evaluate.ts";
import { delay, delayAll, type Env, newFrame } from "./frames.ts";
import { keyFrom } from "./selection.ts";
import type { Unit } from "./unit.ts";

const OVERRIDES = keyOf("__overrides");

// Where things are in `Op.Bindings`.
const NAMED_COUNT = OPERANDS;
const COMPUTED_COUNT = OPERANDS + 1;
const SOURCE_COUNT = OPERANDS + 2;
const ENTRIES = OPERANDS + 3;
const ENTRY_SIZE = 3;

/** What all sets from one expression share. Keys are in another order in each run, so this is not in the module. */
interface Layout {
  readonly keys: readonly Key[];
  readonly positions: readonly Position[];
  /** For each key, the index of its binding. */
  readonly order: readonly number[];
}

export function makeSet(unit: Unit, address: number, env: Env): Attrs {
  const bindings = unit.words[address + OPERANDS + 1]!;
  if (unit.words[bindings + NAMED_COUNT] === 0) return addComputed(unit, bindings, Attrs.EMPTY, env);
  const layout = layoutOf(unit, address, bindings);
  const { order } = layout;
  const sources = delaySources(unit, bindings, env);
  const values = new Array<Lazy>(order.length);
  for (let index = 0; index < order.length; index++)
    values[index] = delayMember(unit, bindings, order[index]!, env, sources);
  return addComputed(unit, bindings, new Attrs(layout.keys, values, layout), env);
}

/** Fills the slots of a `let` or `rec`, and gives their frame. */
export function enterLet(unit: Unit, address: number, env: Env): Env {
  const { words } = unit;
  const bindings = words[address + OPERANDS + 1]!;
  const frameSize = words[address + OPERANDS + 2]!;
  const firstSlot = words[address + OPERANDS + 3]!;
  const frame = frameSize === 0 ? env : newFrame(env, frameSize);
  const sources = delaySources(unit, bindings, frame);
  const count = words[bindings + NAMED_COUNT]!;
  for (let index = 0; index < count; index++)
    frame[firstSlot + index] = delayMember(unit, bindings, index, frame, sources);
  return frame;
}

export function makeRecursiveSet(unit: Unit, address: number, env: Env): Attrs {
  const bindings = unit.words[address + OPERANDS + 1]!;
  const firstSlot = unit.words[address + OPERANDS + 3]!;
  const layout = layoutOf(unit, address, bindings);
  const frame = enterLet(unit, address, env);
  const values = new Array<Lazy>(layout.order.length);
  for (let index = 0; index < values.length; index++) values[index] = frame[firstSlot + layout.order[index]!]!;
  const attrs = new Attrs(layout.keys, values, layout);
  if (attrs.lookup(OVERRIDES) === undefined) return addComputed(unit, bindings, attrs, frame);

  // `__overrides` replaces attributes, also for the others that refer to them, so no variable may have been read yet.
  const slotOf = (index: number): number => firstSlot + layout.order[index]!;
  for (const [index, binding] of layout.order.entries()) {
    const value = unit.words[bindings + ENTRIES + binding * ENTRY_SIZE + 2]!;
    if (unit.words[value] === Op.Variable) frame[slotOf(index)] = values[index] = new Thunk(unit, value, frame);
  }
  const overrides = expectAttrs(attrs.lookup(OVERRIDES)!, "while evaluating the `__overrides` attribute");
  for (const [index, key] of layout.keys.entries()) {
    const replacement = overrides.lookup(key);
    if (replacement !== undefined) frame[slotOf(index)] = replacement;
  }
  return addComputed(unit, bindings, attrs.update(overrides), frame);
}

function layoutOf(unit: Unit, address: number, bindings: number): Layout {
  return (
    (unit.memos[unit.words[address + OPERANDS]!] as Layout | undefined) ??
    unit.remember(address, makeLayout(unit, bindings))
  );
}

function makeLayout(unit: Unit, bindings: number): Layout {
  const { words } = unit;
  const entries = bindings + ENTRIES;
  const written = new Array<Key>(words[bindings + NAMED_COUNT]!);
  for (let index = 0; index < written.length; index++) written[index] = unit.key(words[entries + index * ENTRY_SIZE]!);
  const order = orderByKey(written);
  const positions = new Array<Position>(order.length);
  for (let index = 0; index < order.length; index++) {
    positions[index] = unit.source.start + words[entries + order[index]! * ENTRY_SIZE + 1]!;
  }
  return { keys: pick(written, order), positions, order };
}

function delaySources(unit: Unit, bindings: number, env: Env): Lazy[] | undefined {
  const { words } = unit;
  const count = words[bindings + SOURCE_COUNT]!;
  if (count === 0) return undefined;
  const entryCount = words[bindings + NAMED_COUNT]! + words[bindings + COMPUTED_COUNT]!;
  return delayAll(unit, bindings + ENTRIES + entryCount * ENTRY_SIZE, count, env);
}

function delayMember(unit: Unit, bindings: number, index: number, env: Env, sources: Lazy[] | undefined): Lazy {
  const { words } = unit;
  const value = words[bindings + ENTRIES + index * ENTRY_SIZE + 2]!;
  if (sources === undefined || words[value] !== Op.Inherit) return delay(unit, value, env);
  return new Thunk(unit, value, sources[words[value + OPERANDS + 1]!]);
}

function addComputed(unit: Unit, bindings: number, named: Attrs, env: Env): Attrs {
  const { words } = unit;
  // Gathered apart, so that the named attributes are copied once.
  let computed = Attrs.EMPTY;
  let entry = bindings + ENTRIES + words[bindings + NAMED_COUNT]! * ENTRY_SIZE;
  for (let left = words[bindings + COMPUTED_COUNT]!; left > 0; left--, entry += ENTRY_SIZE) {
    const name = operand(unit, words[entry]!, env);
    if (name === null) continue;
    const key = keyFrom(unit, words[entry]!, name);
    const position = unit.source.start + words[entry + 1]!;
    if (named.lookup(key) !== undefined || computed.lookup(key) !== undefined) {
      const earlier = unit.ev.describePosition(named.update(computed).positionOfKey(key));
      throw evalError(`dynamic attribute '${printName(nameOf(key))}' already defined at ${earlier}`, { position });
    }
    computed = computed.update(Attrs.single(key, delay(unit, words[entry + 2]!, env), position));
  }
  return named.update(computed);
}
