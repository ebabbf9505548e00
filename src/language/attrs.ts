import type { Bytes } from "../base/bytes.ts";
import { NO_POSITION, type Position } from "./errors.ts";
import { existingKey, type Key, keyOf, nameOf, orderByKey, orderByName, sharedKeys } from "./symbols.ts";
import type { Lazy } from "./values.ts";

/**
 * Where the attributes of a set were written. Positions are seldom asked for, so an operation on sets only records
 * what it was applied to, and `positionOf` searches that history.
 */
export type Origin =
  | { readonly keys: readonly Key[]; readonly positions: readonly Position[] }
  /** These keys, each wherever `from` has it. */
  | { readonly keys: readonly Key[]; readonly from: Origin | undefined }
  | { readonly left: Origin; readonly right: Origin };

/** Above every real key. */
const LAST_KEY = (2 ** 30 - 1) as Key;
/** About how many steps of a scan one binary search is worth. */
const SEARCH_COST = 8;

/** An attribute set: ascending keys, often shared with other sets, and a value for each. */
export class Attrs {
  static readonly EMPTY = new Attrs(pick([], []), pick([], []), undefined);

  declare readonly keys: readonly Key[];
  declare readonly values: readonly Lazy[];
  declare readonly origin: Origin | undefined;

  constructor(keys: readonly Key[], values: readonly Lazy[], origin: Origin | undefined) {
    this.keys = keys;
    this.values = values;
    this.origin = origin;
  }

  /** Leaves out what is undefined. */
  static of(record: Readonly<Record<string, Lazy | undefined>>): Attrs {
    return Attrs.from(Object.entries(record).filter((entry): entry is [string, Lazy] => entry[1] !== undefined));
  }

  /** Of two entries with one name, the last counts. */
  static from(entries: Iterable<readonly [string, Lazy]>): Attrs {
    const all = [...entries].reverse();
    return Attrs.unsorted(
      all.map(([name]) => keyOf(name)),
      all.map(([, value]) => value),
    );
  }

  static single(key: Key, value: Lazy, position: Position): Attrs {
    const keys = sharedKeys(arrayOf(key));
    return new Attrs(keys, arrayOf(value), { keys, positions: arrayOf(position) });
  }

  /** Of two equal keys, the first counts. */
  static unsorted(keys: readonly Key[], values: readonly Lazy[], positions?: readonly Position[]): Attrs {
    const order = orderByKey(keys);
    let size = 0;
    for (const index of order) if (size === 0 || keys[index] !== keys[order[size - 1]!]) order[size++] = index;
    if (size < order.length) order.length = size;
    const sorted = sharedKeys(pick(keys, order));
    return new Attrs(sorted, pick(values, order), positions && { keys: sorted, positions: pick(positions, order) });
  }

  get size(): number {
    return this.keys.length;
  }

  lookup(key: Key): Lazy | undefined {
    const index = indexOfKey(this.keys, key);
    return index < 0 ? undefined : this.values[index];
  }

  /** `name` is bytes. */
  get(name: string): Lazy | undefined {
    const key = existingKey(name);
    return key === undefined ? undefined : this.lookup(key);
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  /** Sorted. */
  names(): Bytes[] {
    return orderByName(this.keys).map((index) => nameOf(this.keys[index]!));
  }

  /** Sorted by name. */
  entries(): [Bytes, Lazy][] {
    return orderByName(this.keys).map((index) => [nameOf(this.keys[index]!), this.values[index]!]);
  }

  positionOf(name: string): Position {
    const key = existingKey(name);
    return key === undefined ? NO_POSITION : this.positionOfKey(key);
  }

  positionOfKey(key: Key): Position {
    const { origin } = this;
    if (origin && "positions" in origin) return origin.positions[indexOfKey(origin.keys, key)] ?? NO_POSITION;
    return findPosition(origin, key);
  }

  /** The attributes at these ascending indices. */
  subset(indices: readonly number[]): Attrs {
    if (indices.length === this.size) return new Attrs(this.keys, this.values, this.origin);
    const keys = sharedKeys(pick(this.keys, indices));
    return new Attrs(keys, pick(this.values, indices), this.origin && { keys, from: this.origin });
  }

  /** The `//` operator. */
  update(other: Attrs): Attrs {
    if (this.size === 0) return other;
    return other.size === 0 ? this : merge(this, other);
  }
}

/** Negative when it is not there. */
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

export function pick<T>(items: readonly T[], indices: readonly number[]): T[] {
  const picked = new Array<T>(indices.length);
  for (let at = 0; at < indices.length; at++) picked[at] = items[indices[at]!]!;
  return picked;
}

/** Made like the other arrays in sets: V8 is slower wherever it meets literal ones as well. */
function arrayOf<T>(item: T): T[] {
  const array = new Array<T>(1);
  array[0] = item;
  return array;
}

function merge(left: Attrs, right: Attrs): Attrs {
  const size = left.size + right.size - countShared(left.keys, right.keys);
  if (size === right.size) return new Attrs(right.keys, right.values, right.origin);
  const origin = left.origin && { left: left.origin, right: right.origin ?? { keys: right.keys, from: undefined } };
  const keys = size === left.size ? undefined : new Array<Key>(size);
  const values = new Array<Lazy>(size);
  interleave(left, right, keys, values);
  return new Attrs(keys ? sharedKeys(keys) : left.keys, values, origin ?? right.origin);
}

/** Fills `values`, and `keys` if it is given. */
function interleave(left: Attrs, right: Attrs, keys: Key[] | undefined, values: Lazy[]): void {
  const { keys: leftKeys, values: leftValues } = left;
  const { keys: rightKeys, values: rightValues } = right;
  for (let at = 0, l = 0, r = 0; at < values.length; r++) {
    const key = r < rightKeys.length ? rightKeys[r]! : LAST_KEY;
    for (; l < leftKeys.length && leftKeys[l]! < key; l++, at++) {
      if (keys) keys[at] = leftKeys[l]!;
      values[at] = leftValues[l]!;
    }
    if (key === LAST_KEY) break;
    if (l < leftKeys.length && leftKeys[l] === key) l++;
    if (keys) keys[at] = key;
    values[at++] = rightValues[r]!;
  }
}

function countShared(left: readonly Key[], right: readonly Key[]): number {
  let shared = 0;
  if (right.length * SEARCH_COST < left.length) {
    for (let r = 0; r < right.length; r++) if (indexOfKey(left, right[r]!) >= 0) shared++;
    return shared;
  }
  for (let l = 0, r = 0; l < left.length && r < right.length; ) {
    const difference = left[l]! - right[r]!;
    if (difference <= 0) l++;
    if (difference >= 0) r++;
    if (difference === 0) shared++;
  }
  return shared;
}

function findPosition(origin: Origin | undefined, key: Key): Position {
  const seen = new Set<Origin>();
  let pending = [origin];
  for (let each = pending.pop(); each; each = pending.pop()) {
    if (seen.has(each)) continue;
    seen.add(each);
    if ("left" in each) {
      pending.push(each.left, each.right);
      continue;
    }
    const index = indexOfKey(each.keys, key);
    if (index < 0) continue;
    if ("positions" in each) return each.positions[index]!;
    pending = [each.from];
  }
  return NO_POSITION;
}
