import { toBytes } from "../../base/bytes.ts";
import { printName } from "../print/literals.ts";
import { printLocation } from "../source.ts";
import { type Key, nameOf } from "../symbols.ts";
import type { Lexer } from "./lexer.ts";
import { type AttrPath, type Binding, type Bindings, type Expression, noBindings, setExpression } from "./tree.ts";

/** Beyond this many bindings, names are found through an index. */
const FEW = 16;

/** Puts `a.b = …;` and `inherit` into the sets that they belong to, merging sets and refusing duplicates. */
export class BindingCollector {
  private readonly indexes = new Map<Bindings, Map<Key, Binding>>();

  constructor(private readonly lexer: Lexer) {}

  define(outermost: Bindings, path: AttrPath, at: number, value: Expression): void {
    let bindings = outermost;
    for (let depth = 0; depth < path.length; depth++) {
      const name = path[depth]!;
      const last = depth === path.length - 1;
      const part = last ? value : setExpression(at, false, noBindings());
      let holder: Expression | number = part;
      if (typeof name === "number")
        holder = this.add(bindings, { key: name, at, value: part, inherited: false }, path, depth);
      else bindings.dynamic.push({ at, name, value: part });
      if (!last && isSet(holder)) bindings = holder.bindings;
    }
  }

  inherit(bindings: Bindings, binding: Binding): void {
    this.add(bindings, binding, [], 0);
  }

  /** Gives the value that the name has afterwards. The first `depth` names of `path` lead to `bindings`. */
  private add(bindings: Bindings, binding: Binding, path: AttrPath, depth: number): Expression | number {
    const { key, value } = binding;
    const earlier = this.find(bindings, key);
    if (!earlier) {
      bindings.named.push(binding);
      if (bindings.named.length > FEW) this.indexes.get(bindings)?.set(key, binding);
      for (let inner = value; typeof inner !== "number" && inner.kind === "lambda"; inner = inner.body)
        inner.name = key;
      return value;
    }
    const here = [...path.slice(0, depth), key];
    if (!isSet(earlier.value) || !isSet(value)) throw this.duplicate(here, binding, earlier);
    this.merge(earlier.value.bindings, value.bindings, here);
    return earlier.value;
  }

  private merge(into: Bindings, { named, dynamic, sources }: Bindings, path: AttrPath): void {
    for (const binding of named) {
      const { value } = binding;
      const moved = typeof value === "number" ? { ...binding, value: value + into.sources.length } : binding;
      this.add(into, moved, path, path.length);
    }
    for (const binding of dynamic) into.dynamic.push(binding);
    for (const source of sources) into.sources.push(source);
  }

  private find(bindings: Bindings, key: Key): Binding | undefined {
    const { named } = bindings;
    if (named.length > FEW) return this.indexOf(bindings).get(key);
    for (let at = 0; at < named.length; at++) if (named[at]!.key === key) return named[at];
    return undefined;
  }

  private indexOf(bindings: Bindings): Map<Key, Binding> {
    let index = this.indexes.get(bindings);
    if (!index) {
      index = new Map(bindings.named.map((binding) => [binding.key, binding]));
      this.indexes.set(bindings, index);
    }
    return index;
  }

  private duplicate(path: AttrPath, binding: Binding, earlier: Binding): unknown {
    const { source } = this.lexer;
    const name = path.map((part) => (typeof part === "number" ? printName(nameOf(part)) : '"${...}"')).join(".");
    const where = toBytes(printLocation(source.locate(source.start + earlier.at)));
    return this.lexer.error(`attribute '${name}' already defined at ${where}`, binding.at);
  }
}

function isSet(value: Expression | number): value is Expression & { kind: "set" } {
  return typeof value !== "number" && value.kind === "set";
}
