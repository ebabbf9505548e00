import { Attrs } from "../attrs.ts";
import { OPERANDS } from "../code/instructions.ts";
import { located, type Position, traced } from "../errors.ts";
import { expectPlainText, missingAttribute, typeError } from "../expect.ts";
import { printName } from "../print/literals.ts";
import { indexOfKey, type Key, keyOf, nameOf } from "../symbols.ts";
import { force, type Lazy, type Value } from "../values.ts";
import { operand } from "./evaluate.ts";
import type { Env } from "./frames.ts";
import type { Unit } from "./unit.ts";

/** `subject.name`. It looks first where the name was last time, since one place tends to see one kind of set. */
export function selectNamed(unit: Unit, address: number, subject: Value): Value {
  const { words } = unit;
  const key = unit.key(words[address + OPERANDS + 1]!);
  if (!(subject instanceof Attrs)) throw cannotSelect(subject, key, unit.positionOf(address));
  const keys = subject.topKeys;
  let index = words[address + OPERANDS + 2]!;
  if (index >= keys.length || keys[index] !== key) {
    index = indexOfKey(keys, key);
    if (index < 0) return select(unit, address, subject, key);
    words[address + OPERANDS + 2] = index;
  }
  return forceAttribute(subject, key, subject.topValues[index]!);
}

export function select(unit: Unit, address: number, subject: Value, key: Key): Value {
  const found = subject instanceof Attrs ? subject.lookup(key) : undefined;
  if (found === undefined) throw cannotSelect(subject, key, unit.positionOf(address));
  return forceAttribute(subject as Attrs, key, found);
}

/** Undefined when the default applies. */
export function selectOr(unit: Unit, address: number, env: Env): Value | undefined {
  const { words } = unit;
  const path = address + OPERANDS + 3;
  let value = operand(unit, words[address + OPERANDS]!, env);
  for (let at = path; at < path + words[path - 1]!; at++) {
    const key = keyInPath(unit, words[at]!, env);
    const found = value instanceof Attrs ? value.lookup(key) : undefined;
    if (found === undefined) return undefined;
    value = forceAttribute(value as Attrs, key, found);
  }
  return value;
}

export function has(unit: Unit, address: number, env: Env): boolean {
  const { words } = unit;
  const path = address + OPERANDS + 3;
  let found: Lazy | undefined = operand(unit, words[address + OPERANDS]!, env);
  for (let at = path; at < path + words[path - 1]! && found !== undefined; at++) {
    const value = force(found);
    const key = keyInPath(unit, words[at]!, env);
    found = value instanceof Attrs ? value.lookup(key) : undefined;
  }
  return found !== undefined;
}

function keyInPath(unit: Unit, name: number, env: Env): Key {
  return name >= 0 ? unit.key(name) : computedKey(unit, -name, env);
}

/** The key that `${…}` stands for. */
export function computedKey(unit: Unit, address: number, env: Env): Key {
  return keyFrom(unit, address, operand(unit, address, env));
}

export function keyFrom(unit: Unit, address: number, name: Value): Key {
  if (typeof name === "string") return keyOf(name);
  try {
    return keyOf(expectPlainText(name, "while evaluating an attribute name"));
  } catch (error) {
    throw located(error, unit.positionOf(address));
  }
}

function forceAttribute(attrs: Attrs, key: Key, found: Lazy): Value {
  try {
    return force(found);
  } catch (error) {
    throw traced(error, `while evaluating the attribute '${printName(nameOf(key))}'`, attrs.positionOfKey(key));
  }
}

function cannotSelect(subject: Value, key: Key, at: Position): unknown {
  if (subject instanceof Attrs) return missingAttribute(subject, nameOf(key), at);
  return traced(typeError("a set", subject), "while selecting an attribute", at);
}
