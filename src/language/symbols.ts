import type { Bytes } from "../base/bytes.ts";

/** An attribute's name as a small integer, so that sets compare and merge their keys quickly. */
export type Key = number & { readonly __brand: "Key" };

// Like the table behind `Symbol.for`, this only grows and no result depends on it, so evaluators may share it.
const keys = new Map<string, Key>();
const names: Bytes[] = [];

/** `name` is bytes. */
export function keyOf(name: string): Key {
  let key = keys.get(name);
  if (key === undefined) {
    key = names.length as Key;
    keys.set(name, key);
    names.push(name as Bytes);
  }
  return key;
}

/** Undefined for a name that no set has. */
export function existingKey(name: string): Key | undefined {
  return keys.get(name);
}

export function nameOf(key: Key): Bytes {
  return names[key]!;
}
