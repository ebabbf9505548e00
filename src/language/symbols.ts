import type { Bytes } from "../base/bytes.ts";

/** An attribute's name as a small integer, so that sets compare and merge their keys quickly. */
export type Key = number & { readonly __brand: "Key" };

// Like the table behind `Symbol.for`, these belong to a thread. Names get keys in the order in which they are first met, as in Nix.
const keys = new Map<string, Key>();
const names: Bytes[] = [];
/** The first bytes of each name as a number, which settles most comparisons. */
const prefixes: number[] = [];

const RECENT_BITS = 12;
const MAX_SHARED = 512;
const recentLists = new Array<readonly Key[] | undefined>(1 << RECENT_BITS).fill(undefined);
const recentOrders = new Array<{ keys: readonly Key[]; order: number[] } | undefined>(1 << RECENT_BITS).fill(undefined);

/** No array is longer. A `Map` holds at most 2^24 keys, so a key times this is exact. */
const MAX_SIZE = 2 ** 28;
const PREFIX_BYTES = 6;
/** Up to here, sorting by insertion beats the cost of starting `Array.prototype.sort`. */
const SHORT = 24;

/** `name` is bytes. */
export function keyOf(name: string): Key {
  let key = keys.get(name);
  if (key === undefined) {
    key = names.length as Key;
    keys.set(name, key);
    names.push(name as Bytes);
    prefixes.push(prefixOf(name));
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

/** `keys` ascend. Negative when it is not there. */
export function indexOfKey(keys: readonly Key[], key: Key): number {
  let low = 0;
  let high = keys.length - 1;
  while (low <= high) {
    const middle = (low + high) >> 1;
    const found = keys[middle]!;
    if (found === key) return middle;
    if (found < key) low = middle + 1;
    else high = middle - 1;
  }
  return -1;
}

/** An equal array that was seen lately, or else this one. Sets that are computed mostly repeat a few lists of keys. */
export function sharedKeys(list: readonly Key[]): readonly Key[] {
  if (list.length > MAX_SHARED) return list;
  const slot = slotFor(list);
  const known = recentLists[slot];
  if (known !== undefined && known.length === list.length) {
    let at = 0;
    while (at < list.length && known[at] === list[at]) at++;
    if (at === list.length) return known;
  }
  recentLists[slot] = list;
  return list;
}

/** The indices of `keys` in the order of their names. */
export function orderByName(keys: readonly Key[]): readonly number[] {
  const slot = slotFor(keys);
  let known = recentOrders[slot];
  if (known?.keys !== keys) {
    known = { keys, order: sortedIndices(keys.length, (a, b) => (comesBefore(keys[a]!, keys[b]!) ? -1 : 1)) };
    recentOrders[slot] = known;
  }
  return known.order;
}

function comesBefore(left: Key, right: Key): boolean {
  return prefixes[left] === prefixes[right] ? names[left]! < names[right]! : prefixes[left]! < prefixes[right]!;
}

function slotFor(list: readonly Key[]): number {
  let hash = 0;
  for (let at = 0; at < list.length; at++) hash = (Math.imul(hash, 31) + list[at]!) | 0;
  return Math.imul(hash, 0x9e3779b1) >>> (32 - RECENT_BITS);
}

/** The indices of `keys` in the order in which sets hold them. Equal keys keep their order. */
export function orderByKey(keys: readonly Key[]): number[] {
  if (keys.length <= SHORT) return sortedIndices(keys.length, (a, b) => keys[a]! - keys[b]!);
  // With its index in the low bits of each key, a typed array sorts them with no calls back into JavaScript.
  const packed = new Float64Array(keys.length);
  for (let index = 0; index < keys.length; index++) packed[index] = keys[index]! * MAX_SIZE + index;
  packed.sort();
  const order = new Array<number>(keys.length);
  for (let at = 0; at < keys.length; at++) order[at] = (packed[at]! % MAX_SIZE) | 0;
  return order;
}

function sortedIndices(length: number, compare: (a: number, b: number) => number): number[] {
  const order = new Array<number>(length);
  if (length > SHORT) {
    for (let index = 0; index < length; index++) order[index] = index;
    return order.sort(compare);
  }
  for (let index = 0; index < length; index++) {
    let at = index;
    for (; at > 0 && compare(order[at - 1]!, index) > 0; at--) order[at] = order[at - 1]!;
    order[at] = index;
  }
  return order;
}

function prefixOf(name: string): number {
  let prefix = 0;
  for (let at = 0; at < PREFIX_BYTES; at++) prefix = prefix * 256 + (at < name.length ? name.charCodeAt(at) : 0);
  return prefix;
}
