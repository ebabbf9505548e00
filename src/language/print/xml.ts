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

type XmlAttributes = Record<string, string | number | undefined>;

const ENTITIES: Record<string, string> = { '"': "&quot;", "<": "&lt;", ">": "&gt;", "&": "&amp;", "\n": "&#xA;" };

export function toXml(ev: Evaluator, lazy: Lazy, options: XmlOptions): NixString {
  return new XmlPrinter(ev, options).document(lazy);
}

class XmlPrinter {
  readonly #context: StringContext[] = [];
  readonly #derivations = new Set<string>();
  #text = "<?xml version='1.0' encoding='utf-8'?>\n";
  #indentation = "";

  constructor(
    private readonly ev: Evaluator,
    private readonly options: XmlOptions,
  ) {}

  document(lazy: Lazy): NixString {
    this.#element("expr", {}, () => this.#value(lazy));
    return withContext(this.#text, this.#context);
  }

  #value(lazy: Lazy): void {
    const value = this.#read(lazy);
    if (value === undefined || value instanceof Builtin) this.#element("unevaluated", {});
    else if (value instanceof Closure) this.#function(value.lambda);
    else if (value instanceof Attrs) this.#set(value);
    else if (isList(value)) this.#element("list", {}, () => value.forEach(this.#value, this));
    else this.#element(typeOf(value), { value: this.#scalar(value) });
  }

  #scalar(value: Value): string | undefined {
    if (isString(value)) return takeText(value, this.#context);
    if (value instanceof NixPath) return revealed(this.ev, value.path);
    return value instanceof Float ? formatGeneral(value.value) : value?.toString();
  }

  #set(attrs: Attrs): void {
    const members = (): void => {
      for (const [name, value] of attrs.entries()) {
        const location = this.options.locations && this.#location(attrs.positionOf(name));
        this.#element("attr", { name, ...location }, () => nested(this.ev, () => this.#value(value)));
      }
    };
    const text = (name: string): string | undefined => {
      const value = this.#read(attrs.get(name) ?? null);
      return value !== undefined && isString(value) ? textOf(value) : undefined;
    };
    const derivation: boolean = isDerivation(attrs);
    const drvPath = derivation ? text("drvPath") : undefined;
    const isNew = drvPath && !this.#derivations.has(drvPath) && this.#derivations.add(drvPath);
    if (!derivation) this.#element("attrs", {}, members);
    else
      this.#element(
        "derivation",
        { drvPath, outPath: text("outPath") },
        isNew ? members : () => this.#element("repeated", {}),
      );
  }

  #function({ parameter, pattern, position }: Lambda): void {
    const name = parameter === undefined ? undefined : nameOf(parameter);
    const formals = (): void => {
      for (const each of pattern!.formals.map(({ key }) => nameOf(key)).sort()) this.#element("attr", { name: each });
    };
    this.#element("function", this.options.locations ? this.#location(position) : {}, () => {
      if (pattern) this.#element("attrspat", { name, ellipsis: pattern.ellipsis ? 1 : undefined }, formals);
      else this.#element("varpat", { name });
    });
  }

  #location(position: Position): XmlAttributes {
    const source = this.ev.sources.at(position);
    if (!source) return {};
    const path = source.origin.kind === "file" ? revealed(this.ev, source.origin.path) : undefined;
    return { path, ...source.lineAndColumn(position) };
  }

  #read(lazy: Lazy): Value | undefined {
    return this.options.strict ? force(lazy) : peek(lazy);
  }

  #element(name: string, attributes: XmlAttributes, children?: () => void): void {
    const outer = this.#indentation;
    this.#text += `${outer}<${name}`;
    for (const key of Object.keys(attributes).sort()) {
      const value = attributes[key];
      if (value !== undefined)
        this.#text += ` ${key}="${String(value).replace(/["<>&\n]/g, (each) => ENTITIES[each]!)}"`;
    }
    this.#text += children ? ">\n" : " />\n";
    if (!children) return;
    this.#indentation += "  ";
    if (name === "list") nested(this.ev, children);
    else children();
    this.#indentation = outer;
    this.#text += `${outer}</${name}>\n`;
  }
}
