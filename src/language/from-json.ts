import { isUtf8 } from "node:buffer";
import { type Bytes, bufferOf, isAscii, toBytes } from "../base/bytes.ts";
import { toInt } from "./arithmetic.ts";
import { Attrs } from "./attrs.ts";
import { evalError, type NixError, withoutNul } from "./errors.ts";
import { type Key, keyOf } from "./symbols.ts";
import { Float, type Value } from "./values.ts";

/** How deeply arrays and objects may nest. */
const MAX_NESTING = 10_000;

const BLANK = /[ \t\r\n]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const PLAIN_TEXT = /[^"\\\0-\x1f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|ud[89ab]\p{AHex}{2}\\ud[c-f]\p{AHex}{2}|u(?!d[89a-f])\p{AHex}{4})/iuy;
const WORDS = [true, false, null].map((value) => ({ value, word: String(value) }));

/** `JSON.parse` would not do: it rounds large integers, and cannot tell `1.0` from `1`. */
export function parseJson(text: Bytes): Value {
  return new JsonReader(text).document();
}

/** Plain data, whose strings are text, as a value. Properties that are undefined are left out. */
export function fromData(data: unknown): Value {
  if (typeof data === "string") return withoutNul(toBytes(data));
  if (typeof data === "number") return Number.isSafeInteger(data) ? data : new Float(data);
  if (typeof data === "bigint") return toInt(data) ?? new Float(Number(data));
  if (typeof data === "boolean") return data;
  if (Array.isArray(data)) return data.map(fromData);
  if (typeof data !== "object" || data === null) return null;
  const entries = Object.entries(data).filter(([, value]) => value !== undefined);
  return Attrs.from(entries.map(([name, value]) => [withoutNul(toBytes(name)), fromData(value)]));
}

class JsonReader {
  #at = 0;

  constructor(private readonly text: Bytes) {}

  document(): Value {
    if (!isAscii(this.text) && !isUtf8(bufferOf(this.text))) throw evalError("cannot parse JSON: it is not UTF-8");
    if (this.text.startsWith("\xef\xbb\xbf")) this.#at = 3;
    const value = this.#value(0);
    if (this.#peek() !== "") throw this.#error("the end of the text");
    return value;
  }

  #value(depth: number): Value {
    if (depth > MAX_NESTING) throw evalError(`cannot parse JSON: it is nested more than ${MAX_NESTING} levels deep`);
    const first = this.#peek();
    if (first === '"') return this.#string();
    if (first === "{") return this.#object(depth + 1);
    if (first === "[") return this.#array(depth + 1);
    const known = WORDS.find(({ word }) => this.text.startsWith(word, this.#at));
    if (!known) return this.#number();
    this.#at += known.word.length;
    return known.value;
  }

  #array(depth: number): Value {
    const items: Value[] = [];
    for (this.#at++; !this.#closes("]", items.length); ) items.push(this.#value(depth));
    return items;
  }

  #object(depth: number): Value {
    const keys: Key[] = [];
    const values: Value[] = [];
    for (this.#at++; !this.#closes("}", keys.length); ) {
      keys.push(keyOf(this.#string()));
      this.#expect(":");
      values.push(this.#value(depth));
    }
    return Attrs.unsorted(keys.reverse(), values.reverse());
  }

  /** Reads the closing bracket, or else the comma that the next element needs. */
  #closes(bracket: string, count: number): boolean {
    const closes = this.#peek() === bracket;
    if (closes || count > 0) this.#expect(closes ? bracket : ",");
    return closes;
  }

  #string(): Bytes {
    this.#expect('"');
    let text = this.#take(PLAIN_TEXT);
    let escaped = false;
    for (; this.text[this.#at] !== '"'; escaped = true) {
      const sequence = this.#take(ESCAPE);
      if (!/^\\[^A-Z]/.test(sequence) || sequence.includes("\\U")) throw this.#error("a character, an escape or '\"'");
      text += toBytes(JSON.parse(`"${sequence}"`)) + this.#take(PLAIN_TEXT);
    }
    this.#at++;
    return escaped ? withoutNul(text) : (text as Bytes);
  }

  #number(): Value {
    const text = this.#take(NUMBER);
    if (text === "") throw this.#error("a value");
    if (!/[.eE]/.test(text)) {
      const exact = BigInt(text);
      const int = toInt(exact);
      if (int !== undefined) return int;
      if (BigInt.asUintN(64, exact) === exact)
        throw evalError(`unsigned json number ${text} outside of Nix integer range`);
    }
    if (!Number.isFinite(Number(text))) throw evalError(`cannot parse JSON: the number ${text} is too large`);
    return new Float(Number(text));
  }

  #expect(character: string): void {
    if (this.#peek() !== character) throw this.#error(`'${character}'`);
    this.#at++;
  }

  #peek(): string {
    if (this.text.charAt(this.#at) <= " ") this.#take(BLANK);
    return this.text.charAt(this.#at);
  }

  #take(pattern: RegExp): string {
    const start = this.#at;
    pattern.lastIndex = start;
    if (pattern.test(this.text)) this.#at = pattern.lastIndex;
    return this.text.slice(start, this.#at);
  }

  #error(expected: string): NixError {
    const lines = this.text.slice(0, this.#at).split("\n");
    const where = `line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
    return evalError(`[json.exception.parse_error.101] parse error at ${where}: expected ${expected}`);
  }
}
