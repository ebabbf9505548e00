import { Attrs } from "../attrs.ts";
import { call1, call2 } from "../call.ts";
import { equalElements } from "../compare.ts";
import { evalError, NO_POSITION } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectBool, expectFunction, expectInt, expectList, expectPlainText } from "../expect.ts";
import { type Key, keyOf } from "../symbols.ts";
import { type Body, force, type Lazy, type List, Thunk, type Value } from "../values.ts";
import { type BuiltinTable, builtin, GLOBAL } from "./define.ts";
import { genericClosure } from "./generic-closure.ts";

/** Beyond this, the JavaScript engine would end the process rather than throw. */
const MAX_LENGTH = 100_000_000;

export const listBuiltins: BuiltinTable = {
  length: builtin(["list"], "The number of elements.", (_, list) => expectList(list).length),

  head: builtin(["list"], "The first element.", (_, list) => force(nonEmpty(list, "head")[0]!)),

  tail: builtin(["list"], "A copy without the first element.", (_, list) => nonEmpty(list, "tail").slice(1)),

  elemAt: builtin(["list", "index"], "The element at an index, counting from 0.", (_, lazyList, lazyIndex) => {
    const index = expectInt(lazyIndex);
    const list = expectList(lazyList);
    if (index >= 0 && index < list.length) return force(list[index as number]!);
    throw evalError(`'builtins.elemAt' called with index ${index} on a list of size ${list.length}`);
  }),

  elem: builtin(["value", "list"], "Whether an element equals the value.", (ev, value, list) =>
    expectList(list).some((item) => equalElements(ev, value, item)),
  ),

  map: builtin(
    ["f", "list"],
    "`f` of each element, lazily.",
    (ev, f, lazyList) => {
      const list = expectList(lazyList);
      if (list.length === 0) return list;
      const body = new Application(ev, expectFunction(f));
      const mapped = new Array<Lazy>(list.length);
      for (let index = 0; index < list.length; index++) mapped[index] = new Thunk(body, 0, list[index]);
      return mapped;
    },
    GLOBAL,
  ),

  genList: builtin(["f", "length"], "`[ (f 0) (f 1) … ]`, lazily.", (ev, f, lazyLength) => {
    const length = expectInt(lazyLength);
    if (length < 0 || length > MAX_LENGTH) throw evalError(`cannot create list of size ${length}`);
    const body = new Application(ev, expectFunction(f));
    const list = new Array<Lazy>(length as number);
    for (let index = 0; index < list.length; index++) list[index] = new Thunk(body, 0, index);
    return list;
  }),

  filter: builtin(["test", "list"], "The elements that pass the test.", (ev, lazyTest, lazyList) => {
    const list = expectList(lazyList);
    if (list.length === 0) return list;
    const test = expectFunction(lazyTest);
    const kept = list.filter((item) => passes(ev, test, item));
    // The copy drops the room that the array had left to grow.
    return kept.length === list.length ? list : kept.slice();
  }),

  partition: builtin(
    ["test", "list"],
    "`{ right, wrong }`: the elements that pass the test, and the others.",
    (ev, lazyTest, list) => {
      const test = expectFunction(lazyTest);
      const right: Lazy[] = [];
      const wrong: Lazy[] = [];
      for (const item of expectList(list)) {
        force(item);
        (passes(ev, test, item) ? right : wrong).push(item);
      }
      return Attrs.of({ right, wrong });
    },
  ),

  any: builtin(["test", "list"], "Whether some element passes the test.", (ev, lazyTest, list) => {
    const test = expectFunction(lazyTest);
    return expectList(list).some((item) => passes(ev, test, item));
  }),

  all: builtin(["test", "list"], "Whether every element passes the test.", (ev, lazyTest, list) => {
    const test = expectFunction(lazyTest);
    return expectList(list).every((item) => passes(ev, test, item));
  }),

  concatLists: builtin(["lists"], "The lists, one after another.", (_, lists) =>
    flatten(expectList(lists).map((list) => expectList(list))),
  ),

  concatMap: builtin(
    ["f", "list"],
    "The lists that `f` gives for the elements, one after another.",
    (ev, lazyF, list) => {
      const f = expectFunction(lazyF);
      return flatten(expectList(list).map((item) => expectList(call1(ev, f, item, NO_POSITION))));
    },
  ),

  "foldl'": builtin(
    ["f", "initial", "list"],
    "`f (f (f initial a) b) c`, evaluating each step at once.",
    (ev, lazyF, initial, lazyList) => {
      const f = expectFunction(lazyF);
      const list = expectList(lazyList);
      let result = initial;
      for (let index = 0; index < list.length; index++) result = call2(ev, f, result, list[index]!, NO_POSITION);
      return force(result);
    },
  ),

  groupBy: builtin(
    ["f", "list"],
    "A set of lists: each element is under the name that `f` gives for it.",
    (ev, lazyF, list) => {
      const f = expectFunction(lazyF);
      const groups = new Map<Key, Lazy[]>();
      for (const item of expectList(list))
        addToGroup(groups, keyOf(expectPlainText(call1(ev, f, item, NO_POSITION))), item);
      return Attrs.unsorted([...groups.keys()], [...groups.values()]);
    },
  ),

  sort: builtin(
    ["before", "list"],
    "Sorts stably. `before a b` says whether `a` must come before `b`.",
    (ev, lazyBefore, lazyList) => {
      const list = expectList(lazyList);
      if (list.length === 0) return list;
      const before = expectFunction(lazyBefore);
      for (const item of list) force(item);
      return mergeSort(list, (a, b) => expectBool(call2(ev, before, a, b, NO_POSITION)));
    },
  ),

  genericClosure: builtin(
    ["arguments"],
    "All the sets that `operator` reaches from the list `startSet`, breadth first. Sets with one `key` count once.",
    genericClosure,
  ),
};

function nonEmpty(lazy: Lazy, name: string): List {
  const list = expectList(lazy);
  if (list.length === 0) throw evalError(`'builtins.${name}' called on an empty list`);
  return list;
}

/** The body of the thunks that apply one function, each to its own argument. */
class Application implements Body<Lazy> {
  constructor(
    private readonly ev: Evaluator,
    private readonly f: Value,
  ) {}

  run(argument: Lazy): Value {
    return call1(this.ev, this.f, argument, NO_POSITION);
  }
}

function passes(ev: Evaluator, test: Value, item: Lazy): boolean {
  return expectBool(call1(ev, test, item, NO_POSITION));
}

export function addToGroup(groups: Map<Key, Lazy[]>, key: Key, item: Lazy): void {
  const group = groups.get(key);
  if (group) group.push(item);
  else groups.set(key, [item]);
}

function flatten(lists: readonly List[]): List {
  if (lists.length === 1) return lists[0]!;
  let length = 0;
  for (const list of lists) length += list.length;
  const all = new Array<Lazy>(length);
  let at = 0;
  for (const list of lists) for (let index = 0; index < list.length; index++) all[at++] = list[index]!;
  return all;
}

/** `Array.prototype.sort` wants a three-way comparison, which would take two calls of `before`. */
function mergeSort(list: List, before: (a: Lazy, b: Lazy) => boolean): List {
  if (list.length < 2) return list;
  const left = mergeSort(list.slice(0, list.length >> 1), before);
  const right = mergeSort(list.slice(list.length >> 1), before);
  const merged = new Array<Lazy>(list.length);
  for (let l = 0, r = 0; l + r < merged.length; ) {
    const takeRight = l === left.length || (r < right.length && before(right[r]!, left[l]!));
    merged[l + r] = takeRight ? right[r++]! : left[l++]!;
  }
  return merged;
}
