import type { Bytes } from "../base/bytes.ts";
import { NO_POSITION, type Position } from "./errors.ts";
import { findPosition, type Origin } from "./origin.ts";
import { existingKey, indexOfKey, type Key, keyOf, nameOf, orderByKey, orderByName, sharedKeys } from "./symbols.ts";
import type { Lazy } from "./values.ts";

/** Above every real key. */
const LAST_KEY = (2 ** 30 - 1) as Key;
/** About how many steps of a scan one binary search is worth. */
const SEARCH_COST = 8;
/** A smaller set is copied by `//`, since that costs less than searching two layers. */
const MIN_BASE_SIZE = 12;
const MAX_LAYERS = 8;
/** Much larger layers are left alone, so that building a set one attribute at a time is not quadratic. */
const LAYER_RATIO = 8;

/**
 * An attribute set: ascending keys, often shared with other sets, and a value for each.
 * What `//` makes of a large set is a layer over it, and the two are merged only if something needs all attributes.
 */
export class Attrs {
  static readonly EMPTY = new Attrs(pick([], []), pick([], []), undefined);

  /** Those of the top layer, which is never empty if there is a base. */
  declare topKeys: readonly Key[];
  declare topValues: readonly Lazy[];
  declare private origin: Origin | undefined;
  declare private base: Attrs | undefined;

  constructor(keys: readonly Key[], values: readonly Lazy[], origin: Origin | undefined, base?: Attrs) {
    this.topKeys = keys;
    this.topValues = values;
    this.origin = origin;
    this.base = base;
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

  get keys(): readonly Key[] {
    return this.flat().topKeys;
  }

  get values(): readonly Lazy[] {
    return this.flat().topValues;
  }

  get size(): number {
    return this.keys.length;
  }

  lookup(key: Key): Lazy | undefined {
    for (let layer: Attrs | undefined = this; layer !== undefined; layer = layer.base) {
      const index = indexOfKey(layer.topKeys, key);
      if (index >= 0) return layer.topValues[index];
    }
    return undefined;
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
    const { origin, base } = this;
    if (base && indexOfKey(this.topKeys, key) < 0) return base.positionOfKey(key);
    return findPosition(origin, key);
  }

  /** The attributes at these ascending indices. */
  subset(indices: readonly number[]): Attrs {
    if (indices.length === this.size) return this.copy();
    const keys = sharedKeys(pick(this.keys, indices));
    return new Attrs(keys, pick(this.values, indices), this.origin && { keys, from: this.origin });
  }

  /** It must have all of these keys, which may repeat. */
  without(removed: readonly Key[]): Attrs {
    if (removed.length === 0) return this.copy();
    const { keys } = this;
    const indices = new Array<number>(keys.length);
    for (let at = 0; at < removed.length; at++) indices[indexOfKey(keys, removed[at]!)] = -1;
    let size = 0;
    for (let index = 0; index < keys.length; index++) if (indices[index] !== -1) indices[size++] = index;
    indices.length = size;
    return this.subset(indices);
  }

  /** The same attributes as another set, which printing does not call «repeated». */
  copy(): Attrs {
    return new Attrs(this.topKeys, this.topValues, this.origin, this.base);
  }

  /** The `//` operator. */
  update(other: Attrs): Attrs {
    if (this.topKeys.length === 0) return other;
    if (other.topKeys.length === 0) return this;
    const { topKeys, topValues, origin } = other.flat();
    let layers = 1;
    let bottom: Attrs = this;
    for (; bottom.base !== undefined; layers++) bottom = bottom.base;
    if (bottom.topKeys.length < MIN_BASE_SIZE || topKeys.length > bottom.topKeys.length)
      return Attrs.merge(this.flat(), other);
    if (layers >= MAX_LAYERS) this.absorb(LAYER_RATIO);
    return new Attrs(topKeys, topValues, origin, this);
  }

  private flat(): this {
    if (this.base !== undefined) this.absorb(Infinity);
    return this;
  }

  /** Merges the next layer into the top one, and then each that is less than `ratio` times as large. */
  private absorb(ratio: number): void {
    do {
      const { topKeys, topValues, origin } = Attrs.merge(this.base!, this);
      this.topKeys = topKeys;
      this.topValues = topValues;
      this.origin = origin;
      this.base = this.base!.base;
    } while (this.base !== undefined && this.base.topKeys.length < ratio * this.topKeys.length);
  }

  /** Of their top layers only. */
  private static merge(left: Attrs, right: Attrs): Attrs {
    const size = left.topKeys.length + right.topKeys.length - countShared(left.topKeys, right.topKeys);
    if (size === right.topKeys.length) return new Attrs(right.topKeys, right.topValues, right.origin);
    const origin = left.origin && {
      left: left.origin,
      right: right.origin ?? { keys: right.topKeys, from: undefined },
    };
    const keys = size === left.topKeys.length ? undefined : new Array<Key>(size);
    const values = new Array<Lazy>(size);
    interleave(left, right, keys, values);
    return new Attrs(keys ? sharedKeys(keys) : left.topKeys, values, origin ?? right.origin);
  }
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

/** Fills `values`, and `keys` if it is given. */
function interleave(left: Attrs, right: Attrs, keys: Key[] | undefined, values: Lazy[]): void {
  const { topKeys: leftKeys, topValues: leftValues } = left;
  const { topKeys: rightKeys, topValues: rightValues } = right;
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
