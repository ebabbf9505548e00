import { evalError } from "../errors.ts";

/** A POSIX extended regular expression over bytes. */
export type Regex =
  /** One byte out of a set, which is given in JavaScript's syntax. */
  | { readonly kind: "byte"; readonly set: string }
  | { readonly kind: "start" | "end" }
  | { readonly kind: "sequence" | "choice"; readonly items: readonly Regex[] }
  | { readonly kind: "group"; readonly index: number; readonly inner: Regex }
  | { readonly kind: "repeat"; readonly min: number; readonly max: number; readonly inner: Regex };

const CLASSES = new Map(
  Object.entries({
    alnum: "0-9A-Za-z",
    alpha: "A-Za-z",
    blank: " \\t",
    cntrl: "\\x00-\\x1f\\x7f",
    d: "0-9",
    digit: "0-9",
    graph: "!-~",
    lower: "a-z",
    print: " -~",
    punct: "!-\\/:-@\\[-`{-~",
    s: " \\t-\\r",
    space: " \\t-\\r",
    upper: "A-Z",
    w: "\\w",
    xdigit: "0-9A-Fa-f",
  }),
);

const SPECIAL = ".[\\()*+?{|^$";
const MAX_NESTING = 1000;
const MAX_REPEAT = 100_000;
const QUANTIFIER = /[*+?]|\{(\d+)(,?)(\d*)\}/y;
const BRACKETED = /\[([:.=])(.+?)\1\]/sy;

export function parseRegex(text: string): { regex: Regex; groups: number } {
  return new RegexParser(text).parse();
}

class RegexParser {
  #at = 0;
  #groups = 0;
  #depth = 0;

  constructor(private readonly text: string) {}

  parse(): { regex: Regex; groups: number } {
    const regex = this.#choice();
    if (this.#at < this.text.length) this.#fail();
    return { regex, groups: this.#groups };
  }

  #choice(): Regex {
    const items = [this.#sequence()];
    while (this.#accept("|")) items.push(this.#sequence());
    return items.length === 1 ? items[0]! : { kind: "choice", items };
  }

  #sequence(): Regex {
    const items: Regex[] = [];
    while (this.#at < this.text.length && !"|)".includes(this.text[this.#at]!)) {
      if (this.#accept("^")) items.push({ kind: "start" });
      else if (this.#accept("$")) items.push({ kind: "end" });
      else items.push(this.#repeats(this.#atom()));
    }
    return { kind: "sequence", items };
  }

  #repeats(inner: Regex): Regex {
    const [sign, from, comma, to] = this.#match(QUANTIFIER) ?? [];
    if (sign === undefined) return inner;
    const min = from === undefined ? Number(sign === "+") : Number(from);
    const max = sign === "?" ? 1 : from !== undefined && !comma ? min : to ? Number(to) : Infinity;
    if (max < min || min > MAX_REPEAT) this.#fail();
    return this.#repeats({ kind: "repeat", min, max, inner });
  }

  #atom(): Regex {
    if (this.#accept(".")) return { kind: "byte", set: "[^]" };
    if (this.#accept("[")) return { kind: "byte", set: this.#bracket() };
    if (this.#accept("(")) {
      if (++this.#depth > MAX_NESTING)
        throw evalError(`a regular expression is nested more than ${MAX_NESTING} levels deep`);
      const group: Regex = { kind: "group", index: ++this.#groups, inner: this.#choice() };
      this.#depth--;
      return this.#accept(")") ? group : this.#fail();
    }
    const escaped = this.#accept("\\");
    const character = this.#next();
    return SPECIAL.includes(character) === escaped ? { kind: "byte", set: literal(character) } : this.#fail();
  }

  /** In here a backslash is an ordinary character, and so is a `]` that comes first. */
  #bracket(): string {
    let set = this.#accept("^") ? "[^" : "[";
    for (let first = true; first || !this.#accept("]"); first = false) {
      if (!first && this.#startsRange()) this.#fail();
      const [, type, name = ""] = this.#match(BRACKETED) ?? [];
      if (type === ":") {
        set += CLASSES.get(name) ?? this.#fail();
        continue;
      }
      const low = type ? name : this.#next();
      const high = this.#startsRange() && this.#accept("-") ? this.#next() : low;
      if (low.length > 1 || high < low) this.#fail();
      set += `${literal(low)}-${literal(high)}`;
    }
    return `${set}]`;
  }

  #startsRange(): boolean {
    return this.text[this.#at] === "-" && this.text[this.#at + 1] !== "]";
  }

  #next(): string {
    return this.text[this.#at++] ?? this.#fail();
  }

  #accept(character: string): boolean {
    if (this.text[this.#at] !== character) return false;
    this.#at++;
    return true;
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.text);
    if (found) this.#at = pattern.lastIndex;
    return found;
  }

  #fail(): never {
    throw evalError(`invalid regular expression '${this.text}'`);
  }
}

function literal(character: string): string {
  return `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
}
