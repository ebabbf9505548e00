import { type Bytes, toBytes } from "../../base/bytes.ts";
import { tryParseStorePath } from "../../formats/store-path.ts";
import { Attrs } from "../attrs.ts";
import { nested } from "../call.ts";
import { coerceToString, isDerivation, NOT_COPYING, revealed } from "../coerce.ts";
import { asNixError, evalError } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { Builtin, type Closure } from "../functions.ts";
import { printLocation } from "../source.ts";
import { textOf } from "../strings.ts";
import { nameOf } from "../symbols.ts";
import {
  Float,
  force,
  isFunction,
  isList,
  isRunning,
  isString,
  type Lazy,
  type List,
  NixPath,
  peek,
  type Value,
} from "../values.ts";
import { inGuillemets, printName, printString } from "./literals.ts";
import { formatGeneral } from "./numbers.ts";

export interface PrintOptions {
  /** Evaluates what is printed. */
  readonly force?: boolean;
  /** Prints a derivation as its `.drv` path. Needs `force`. */
  readonly derivationPaths?: boolean;
  readonly colors?: boolean;
  readonly maxDepth?: number;
  /** These two count across the whole value. */
  readonly maxAttrs?: number;
  readonly maxListItems?: number;
  readonly maxStringLength?: number;
  /** With this many spaces per level, each element goes on a line of its own. */
  readonly indent?: number;
  /** Whether a part that fails is printed as `«error: …»`, which is the default. */
  readonly errors?: "print" | "throw";
}

const COLORS = { red: "31;1", green: "32;1", blue: "34;1", magenta: "35;1", cyan: "36;1", faint: "2" } as const;
const PREVIEW: PrintOptions = { maxDepth: 10, maxAttrs: 10, maxListItems: 10, maxStringLength: 1024 };

/** A value as `nix eval` and `nix repl` show it. */
export function printValue(ev: Evaluator, lazy: Lazy, options: PrintOptions = {}): Bytes {
  return new ValuePrinter(ev, options).print(lazy, 0) as Bytes;
}

/** The start of a value, for an error message. It evaluates nothing and hashes no tree. */
export function preview(value: Lazy): string {
  return new ValuePrinter(undefined, PREVIEW).print(value, 0);
}

class ValuePrinter {
  readonly #seen = new Set<Lazy>();
  readonly #left: { attribute: number; item: number };

  constructor(
    private readonly ev: Evaluator | undefined,
    private readonly options: PrintOptions,
  ) {
    this.#left = { attribute: options.maxAttrs ?? Infinity, item: options.maxListItems ?? Infinity };
  }

  print(lazy: Lazy, depth: number): string {
    try {
      const value = this.options.force ? force(lazy) : peek(lazy);
      if (value !== undefined) return this.#value(value, lazy, depth);
      if (isRunning(lazy)) return this.#paint("red", inGuillemets("potential infinite recursion"));
      return this.#paint("magenta", inGuillemets("thunk"));
    } catch (thrown) {
      const report = asNixError(thrown)?.report;
      const fatal = !report || report.kind === "interrupted" || report.message.startsWith("stack overflow");
      if (fatal || !this.ev || this.options.errors === "throw") throw thrown;
      return this.#paint("red", inGuillemets(`error: ${toBytes(this.ev.explain(thrown).message)}`));
    }
  }

  #value(value: Value, slot: Lazy, depth: number): string {
    if (isString(value)) return this.#string(textOf(value));
    if (value instanceof NixPath) return this.#paint("green", this.ev ? revealed(this.ev, value.path) : value.path);
    if (isFunction(value)) return this.#paint("blue", inGuillemets(describeFunction(value)));
    if (value instanceof Attrs) return this.#isRepeat(value) ?? this.#attrs(value, depth);
    if (isList(value)) return (value.length > 0 && this.#isRepeat(slot)) || this.#list(value, depth);
    return this.#paint("cyan", value instanceof Float ? formatGeneral(value.value) : String(value));
  }

  #isRepeat(identity: Lazy): string | undefined {
    if (this.#seen.has(identity)) return this.#paint("magenta", inGuillemets("repeated"));
    this.#seen.add(identity);
    return undefined;
  }

  #string(text: string): string {
    const limit = this.options.maxStringLength ?? Infinity;
    if (text.length <= limit) return this.#paint("magenta", printString(text));
    return `${this.#paint("magenta", printString(text.slice(0, limit)))} ${this.#elided(text.length - limit, "byte")}`;
  }

  #attrs(attrs: Attrs, depth: number): string {
    const { ev, options } = this;
    if (ev && options.force && options.derivationPaths && isDerivation(attrs)) {
      return this.#paint("green", inGuillemets(describeDerivation(ev, attrs)));
    }
    if (depth >= (options.maxDepth ?? Infinity)) return "{ ... }";
    const entries = attrs.entries();
    // When some may be left out, those that say what the set is come first.
    const rank = ([name]: [string, Lazy]): number => (name === "type" || name === "_type" ? 0 : 1);
    if (options.maxAttrs !== undefined) entries.sort((a, b) => rank(a) - rank(b));
    const values = entries.map(([, value]) => value);
    return `{${this.#elements("attribute", values, depth, (text, index) => `${printName(entries[index]![0])} = ${text};`)}}`;
  }

  #list(list: List, depth: number): string {
    if (depth >= (this.options.maxDepth ?? Infinity)) return "[ ... ]";
    return `[${this.#elements("item", list, depth, (text) => text)}]`;
  }

  #elements(
    noun: "attribute" | "item",
    values: List,
    depth: number,
    label: (text: string, index: number) => string,
  ): string {
    const indent = this.#needsLines(values) ? this.options.indent : undefined;
    const gap = (level: number): string => (indent ? `\n${" ".repeat(indent * level)}` : " ");
    let text = "";
    for (const [index, value] of values.entries()) {
      text += gap(depth + 1);
      if (this.#left[noun] <= 0) {
        text += this.#elided(values.length - index, noun);
        break;
      }
      const print = (): string => this.print(value, depth + 1);
      text += label(this.ev ? nested(this.ev, print) : print(), index);
      this.#left[noun]--;
    }
    return text + gap(depth);
  }

  #needsLines(values: List): boolean {
    if (!this.options.indent || values.length !== 1) return values.length > 1;
    try {
      const only = this.options.force ? force(values[0]!) : peek(values[0]!);
      return only === undefined || only instanceof Attrs || isList(only);
    } catch {
      // Printing the element reports it.
      return false;
    }
  }

  #elided(count: number, noun: string): string {
    return this.#paint("faint", inGuillemets(`${count} ${noun}${count === 1 ? "" : "s"} elided`));
  }

  #paint(color: keyof typeof COLORS, text: string): string {
    return this.options.colors ? `\x1b[${COLORS[color]}m${text}\x1b[0m` : text;
  }
}

function describeFunction(value: Closure | Builtin): string {
  if (value instanceof Builtin) return `${value.given.length > 0 ? "partially applied " : ""}primop ${value.name}`;
  const { name, unit, position } = value.lambda;
  return `lambda${name === undefined ? "" : ` ${printName(nameOf(name))}`} @ ${toBytes(printLocation(unit.source.locate(position)))}`;
}

function describeDerivation(ev: Evaluator, attrs: Attrs): string {
  const drvPath = attrs.get("drvPath");
  if (drvPath === undefined) return "derivation";
  const text = textOf(coerceToString(ev, drvPath, NOT_COPYING));
  if (!tryParseStorePath(ev.host.storeDir, text)) throw evalError(`path '${text}' is not in the Nix store`);
  return `derivation ${text}`;
}
