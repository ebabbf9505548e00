import { toDouble } from "../arithmetic.ts";
import { nested } from "../call.ts";
import { equal, isNumber, lessThan } from "../compare.ts";
import { traced } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectAttribute, expectAttrs, expectFunction, expectList } from "../expect.ts";
import { preview } from "../print/value.ts";
import { textOf } from "../strings.ts";
import { keyOf } from "../symbols.ts";
import { force, isList, isString, type Lazy, type List, NixPath, typeOf, type Value } from "../values.ts";

const KEY = keyOf("key");

export function genericClosure(ev: Evaluator, lazyArguments: Lazy): List {
  const args = expectAttrs(lazyArguments);
  const queue = [...expectList(expectAttribute(args, keyOf("startSet")))];
  if (queue.length === 0) return queue;
  const operator = expectFunction(expectAttribute(args, keyOf("operator")));
  const keys = new KeySet(ev);
  const result: Lazy[] = [];
  for (const item of queue) {
    try {
      if (!keys.add(force(expectAttribute(expectAttrs(item), KEY)))) continue;
      result.push(item);
      for (const reached of expectList(ev.call(operator, item))) {
        force(reached);
        queue.push(reached);
      }
    } catch (error) {
      throw traced(error, `in genericClosure element ${preview(item)}`);
    }
  }
  return result;
}

/** Keys must be comparable with `<`, as in Nix, but are found by hashing. */
class KeySet {
  readonly #buckets = new Map<unknown, Value[]>();
  #first: Value | undefined;

  constructor(private readonly ev: Evaluator) {}

  /** Whether it is new. */
  add(key: Value): boolean {
    const first = this.#first;
    if (first === undefined) this.#first = key;
    else if (typeOf(key) !== typeOf(first) || !(isString(key) || key instanceof NixPath)) lessThan(this.ev, key, first);
    const digest = this.#digest(key);
    const bucket = this.#buckets.get(digest);
    if (bucket?.some((other) => equal(this.ev, key, other))) return false;
    if (bucket) bucket.push(key);
    else this.#buckets.set(digest, [key]);
    return true;
  }

  /** The same for equal keys. */
  #digest(key: Value): string | number {
    if (isString(key)) return textOf(key);
    if (isNumber(key)) return toDouble(key);
    if (isList(key)) return nested(this.ev, () => key.map((item) => this.#digest(force(item))).join());
    if (!(key instanceof NixPath)) return "";
    // Only what follows the store path, which is the same whether or not the tree has been hashed.
    const { storeDir } = this.ev.host;
    return key.path.startsWith(`${storeDir}/`) ? key.path.slice(storeDir.length + 1).replace(/^[^/]*/, "") : key.path;
  }
}
