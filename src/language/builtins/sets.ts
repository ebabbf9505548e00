import { Attrs, pick } from "../attrs.ts";
import { call2 } from "../call.ts";
import { NONE } from "../code/instructions.ts";
import { evalError, NO_POSITION, type Position } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectAttribute, expectAttrs, expectFunction, expectList, expectPlainText } from "../expect.ts";
import { Builtin, Closure, type Pattern } from "../functions.ts";
import { positionValue } from "../positions.ts";
import { existingKey, indexOfKey, type Key, keyOf, nameOf, orderByName } from "../symbols.ts";
import { type Body, force, type Lazy, Thunk, type Value } from "../values.ts";
import { type BuiltinTable, builtin, GLOBAL } from "./define.ts";
import { addToGroup } from "./lists.ts";

const NAME = keyOf("name");
const VALUE = keyOf("value");

export const setBuiltins: BuiltinTable = {
  attrNames: builtin(["set"], "The names, sorted.", (_, set) => expectAttrs(set).names()),

  attrValues: builtin(["set"], "The values, in the order of their names.", (_, set) => {
    const { keys, values } = expectAttrs(set);
    return pick(values, orderByName(keys));
  }),

  getAttr: builtin(["name", "set"], "`set.${name}`", (_, name, set) => {
    const key = keyOf(expectPlainText(name));
    return force(expectAttribute(expectAttrs(set), key));
  }),

  hasAttr: builtin(["name", "set"], "`set ? ${name}`", (_, lazyName, set) => {
    const name = expectPlainText(lazyName);
    return expectAttrs(set).has(name);
  }),

  unsafeGetAttrPos: builtin(
    ["name", "set"],
    "`{ file, line, column }` of where the attribute is written, or `null`.",
    (ev, lazyName, set) => {
      const name = expectPlainText(lazyName);
      return positionValue(ev, expectAttrs(set).positionOf(name));
    },
  ),

  catAttrs: builtin(["name", "sets"], "The attribute of that name from each set that has one.", (_, name, sets) => {
    const key = keyOf(expectPlainText(name));
    return expectList(sets)
      .map((set) => expectAttrs(set).lookup(key))
      .filter((value) => value !== undefined);
  }),

  removeAttrs: builtin(
    ["set", "names"],
    "The set without these attributes. It need not have them.",
    (_, set, names) => {
      const attrs = expectAttrs(set);
      const present: Key[] = [];
      for (const name of expectList(names)) {
        const key = existingKey(expectPlainText(name));
        if (key !== undefined && attrs.lookup(key) !== undefined) present.push(key);
      }
      return attrs.without(present);
    },
    GLOBAL,
  ),

  intersectAttrs: builtin(
    ["names", "set"],
    "The attributes of `set` whose names the set `names` has too.",
    (_, names, set) => {
      const wanted = expectAttrs(names).keys;
      const attrs = expectAttrs(set);
      const kept: number[] = [];
      if (wanted.length < attrs.size) {
        for (const key of wanted) {
          const index = indexOfKey(attrs.keys, key);
          if (index >= 0) kept.push(index);
        }
      } else {
        for (let index = 0; index < attrs.size; index++)
          if (indexOfKey(wanted, attrs.keys[index]!) >= 0) kept.push(index);
      }
      return attrs.subset(kept);
    },
  ),

  listToAttrs: builtin(
    ["pairs"],
    "A set from a list of `{ name, value }`. Of two with one name, the first counts.",
    (_, list) => {
      const keys: Key[] = [];
      const pairs: Attrs[] = [];
      for (const item of expectList(list)) {
        const pair = expectAttrs(item);
        keys.push(keyOf(expectPlainText(expectAttribute(pair, NAME))));
        pairs.push(pair);
      }
      const byName = Attrs.unsorted(keys, pairs);
      const chosen = byName.values as readonly Attrs[];
      const positions: Position[] = chosen.map((pair) => pair.positionOfKey(VALUE));
      return new Attrs(
        byName.keys,
        chosen.map((pair) => expectAttribute(pair, VALUE)),
        { keys: byName.keys, positions },
      );
    },
  ),

  mapAttrs: builtin(["f", "set"], "The same names, each with `f name value`, lazily.", (ev, f, set) =>
    mapAttrs(ev, f, expectAttrs(set)),
  ),

  zipAttrsWith: builtin(
    ["f", "sets"],
    "For each name in any of the sets, `f name values`, lazily.",
    (ev, lazyF, sets) => {
      const f = expectFunction(lazyF);
      const groups = new Map<Key, Lazy[]>();
      for (const set of expectList(sets)) {
        const { keys, values } = expectAttrs(set);
        for (let index = 0; index < keys.length; index++) addToGroup(groups, keys[index]!, values[index]!);
      }
      return mapAttrs(ev, f, Attrs.unsorted([...groups.keys()], [...groups.values()]));
    },
  ),

  functionArgs: builtin(["f"], "For each name in the function's pattern, whether it has a default.", (_, lazy) => {
    const f = force(lazy);
    // In Nix, `derivation` is written in the language, with a pattern.
    if (f instanceof Builtin) return f.name === "derivation" ? Attrs.of({ outputs: true }) : Attrs.EMPTY;
    if (!(f instanceof Closure)) throw evalError("'functionArgs' requires a function");
    const { pattern } = f.lambda;
    if (!pattern) return Attrs.EMPTY;
    pattern.described ??= describePattern(pattern);
    return pattern.described.copy();
  }),
};

/** The body of the thunks that apply one function, each to the name and value of an attribute. */
class AttributeApplication implements Body<Lazy> {
  constructor(
    private readonly ev: Evaluator,
    private readonly f: Lazy,
  ) {}

  run(value: Lazy, key: Key): Value {
    return call2(this.ev, force(this.f), nameOf(key), value, NO_POSITION);
  }
}

function mapAttrs(ev: Evaluator, f: Lazy, { keys, values }: Attrs): Attrs {
  const body = new AttributeApplication(ev, f);
  const mapped = new Array<Lazy>(keys.length);
  for (let index = 0; index < keys.length; index++) mapped[index] = new Thunk(body, keys[index]!, values[index]);
  return new Attrs(keys, mapped, undefined);
}

function describePattern({ formals }: Pattern): Attrs {
  return Attrs.unsorted(
    formals.map(({ key }) => key),
    formals.map(({ fallback }) => fallback !== NONE),
    formals.map(({ position }) => position),
  );
}
