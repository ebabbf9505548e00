import { Attrs } from "../attrs.ts";
import { nested } from "../call.ts";
import { isDerivation, revealed } from "../coerce.ts";
import type { Position } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { Builtin, Closure, type Lambda } from "../functions.ts";
import { type NixString, type StringContext, takeText, textOf, withContext } from "../strings.ts";
import { nameOf } from "../symbols.ts";
import { Float, force, isList, isString, type Lazy, NixPath, peek, typeOf, type Value } from "../values.ts";
import { formatGeneral } from "./numbers.ts";

export interface XmlOptions {
  /** Evaluates everything. Otherwise what has no value yet is `<unevaluated />`. */
  readonly strict: boolean;
  /** Says where attributes and functions were written. */
  readonly locations: boolean;
}

const ENTITIES: Record<string, string> = { '"': "&quot;", "<": "&lt;", ">": "&gt;", "&": "&amp;", "\n": "&#xA;" };
const SPECIAL = /["<>&\n]/g;
/** Pieces are joined now and then, since a document can have millions. */
const PIECES_PER_CHUNK = 2048;

/** Byte for byte as Nix writes it, since `toXML` can end up in a derivation. */
export function toXml(ev: Evaluator, lazy: Lazy, options: XmlOptions): NixString {
  return new XmlPrinter(ev, options).document(lazy);
}

/** Attributes are written in the order of their names. */
class XmlPrinter {
  readonly #context: StringContext[] = [];
  readonly #derivations = new Set<string>();
  readonly #chunks: string[] = [];
  readonly #indents: string[] = [];
  readonly #pieces = ["<?xml version='1.0' encoding='utf-8'?>\n"];
  #depth = 0;

  constructor(
    private readonly ev: Evaluator,
    private readonly options: XmlOptions,
  ) {}

  document(lazy: Lazy): NixString {
    this.#element("expr", "", () => this.#value(lazy));
    return withContext(this.#chunks.concat(this.#pieces).join(""), this.#context);
  }

  #value(lazy: Lazy): void {
    const value = this.#read(lazy);
    if (value === undefined || value instanceof Builtin) this.#element("unevaluated", "");
    else if (value instanceof Closure) this.#function(value.lambda);
    else if (value instanceof Attrs) nested(this.ev, () => this.#set(value));
    else if (isList(value)) this.#element("list", "", () => nested(this.ev, () => value.forEach(this.#value, this)));
    else this.#element(typeOf(value), attribute("value", this.#scalar(value)));
  }

  #scalar(value: Value): string | undefined {
    if (isString(value)) return takeText(value, this.#context);
    if (value instanceof NixPath) return revealed(this.ev, value.path);
    return value instanceof Float ? formatGeneral(value.value) : value?.toString();
  }

  #set(attrs: Attrs): void {
    if (isDerivation(attrs as Value)) this.#derivation(attrs);
    else this.#element("attrs", "", () => this.#members(attrs));
  }

  #derivation(attrs: Attrs): void {
    const [drvPath, outPath] = ["drvPath", "outPath"].map((name) => {
      const value = this.#read(attrs.get(name) ?? null);
      return value !== undefined && isString(value) ? textOf(value) : undefined;
    });
    const isNew = drvPath && !this.#derivations.has(drvPath) && this.#derivations.add(drvPath);
    const paths = attribute("drvPath", drvPath) + attribute("outPath", outPath);
    this.#element("derivation", paths, () => (isNew ? this.#members(attrs) : this.#element("repeated", "")));
  }

  #members(attrs: Attrs): void {
    for (const [name, value] of attrs.entries()) {
      const attributes = this.options.locations ? this.#located(attrs.positionOf(name), name) : attribute("name", name);
      this.#element("attr", attributes, () => this.#value(value));
    }
  }

  #function({ parameter, pattern, position }: Lambda): void {
    const name = attribute("name", parameter === undefined ? undefined : nameOf(parameter));
    const names = pattern?.formals.map(({ key }) => nameOf(key)).sort() ?? [];
    const formals = (): void => {
      for (const each of names) this.#element("attr", attribute("name", each));
    };
    this.#element("function", this.options.locations ? this.#located(position) : "", () => {
      if (pattern) this.#element("attrspat", attribute("ellipsis", pattern.ellipsis ? 1 : undefined) + name, formals);
      else this.#element("varpat", name);
    });
  }

  #located(position: Position, name?: string): string {
    const source = this.ev.sources.at(position);
    const place = source?.lineAndColumn(position);
    const path = source?.origin.kind === "file" ? revealed(this.ev, source.origin.path) : undefined;
    const before = attribute("column", place?.column) + attribute("line", place?.line);
    return before + attribute("name", name) + attribute("path", path);
  }

  #read(lazy: Lazy): Value | undefined {
    return this.options.strict ? force(lazy) : peek(lazy);
  }

  #element(name: string, attributes: string, children?: () => void): void {
    const indent = this.#indents[this.#depth] ?? "  ".repeat(this.#depth);
    this.#indents[this.#depth] = indent;
    this.#pieces.push(indent, "<", name, attributes, children ? ">\n" : " />\n");
    if (this.#pieces.length >= PIECES_PER_CHUNK) this.#chunks.push(this.#pieces.splice(0).join(""));
    if (!children) return;
    this.#depth++;
    children();
    this.#depth--;
    this.#pieces.push(indent, "</", name, ">\n");
  }
}

function attribute(name: string, value: string | number | undefined): string {
  return value === undefined ? "" : ` ${name}="${String(value).replace(SPECIAL, entityOf)}"`;
}

function entityOf(special: string): string {
  return ENTITIES[special]!;
}
