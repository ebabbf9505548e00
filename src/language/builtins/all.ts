import { Attrs } from "../attrs.ts";
import type { Evaluator } from "../evaluator.ts";
import { Builtin } from "../functions.ts";
import { type Key, keyOf } from "../symbols.ts";
import { force, type Lazy, lazily } from "../values.ts";
import { contextBuiltins } from "./contexts.ts";
import { controlBuiltins } from "./control.ts";
import type { BuiltinTable, Definition } from "./define.ts";
import { derivationBuiltins } from "./derivations.ts";
import { environmentBuiltins } from "./environment.ts";
import { fileBuiltins } from "./files.ts";
import { formatBuiltins } from "./formats.ts";
import { listBuiltins } from "./lists.ts";
import { numberBuiltins } from "./numbers.ts";
import { setBuiltins } from "./sets.ts";
import { storeBuiltins } from "./store.ts";
import { stringBuiltins } from "./strings.ts";
import { typeBuiltins } from "./types.ts";

/** The builtins that the settings allow. */
export function availableBuiltins(ev: Evaluator, extra: BuiltinTable): Map<string, Definition> {
  const table: BuiltinTable = {
    ...typeBuiltins,
    ...numberBuiltins,
    ...controlBuiltins,
    ...stringBuiltins,
    ...contextBuiltins,
    ...listBuiltins,
    ...setBuiltins,
    ...formatBuiltins,
    ...fileBuiltins,
    ...storeBuiltins,
    ...derivationBuiltins,
    ...environmentBuiltins,
    ...extra,
  };
  const isAvailable = ([, { feature, when }]: [string, Definition]): boolean =>
    (!feature || ev.settings.hasFeature(feature)) && (!when || when(ev));
  return new Map(Object.entries(table).filter(isAvailable));
}

/** The variables that are in scope everywhere: `builtins`, and each of its members under some name. */
export function makeGlobals(ev: Evaluator): Map<Key, Lazy> {
  const itself = lazily(() => Attrs.from(members));
  const members: [string, Lazy][] = [["builtins", itself]];
  const globals = new Map<Key, Lazy>();
  for (const [name, definition] of ev.definitions) {
    const value = instantiate(ev, name, definition);
    members.push([name, value]);
    globals.set(keyOf(definition.global ? name : `__${name}`), value);
  }
  return globals.set(keyOf("builtins"), force(itself));
}

function instantiate(ev: Evaluator, name: string, definition: Definition): Lazy {
  if ("compute" in definition)
    return definition.observable ? lazily(() => definition.compute(ev)) : definition.compute(ev);
  const { parameters, doc, run } = definition;
  return new Builtin({ name, parameters, doc, run, eager: parameters.length === 1 && name !== "tryEval" }, []);
}
