import type { Bytes } from "../../base/bytes.ts";
import { evalError, type NixError } from "../errors.ts";
import type { Source } from "../source.ts";
import { type Key, keyOf } from "../symbols.ts";

const KEYWORDS = ["if", "then", "else", "assert", "with", "let", "in", "rec", "inherit", "or"] as const;
const PAIRS = ["==", "!=", "<=", ">=", "&&", "||", "->", "//", "++", "<|", "|>", "${", "''"] as const;
const SINGLES = [...'{}()[];:,.=@?!+-*/<>"'] as Single[];

// biome-ignore format: one row reads better than twenty
type Single = "{" | "}" | "(" | ")" | "[" | "]" | ";" | ":" | "," | "." | "=" | "@" | "?" | "!" | "+" | "-" | "*" | "/" | "<" | ">" | '"';
type Word = "identifier" | "integer" | "float" | "path" | "lookup path" | "URL" | "stray character" | "end of file";
export type Token = (typeof KEYWORDS)[number] | (typeof PAIRS)[number] | Single | "..." | Word;

const KEYWORD_OF = new Map<Key, Token>(KEYWORDS.map((word) => [keyOf(word), word]));
const LAST_KEYWORD = Math.max(...KEYWORD_OF.keys());
const PAIR_OF = new Map<number, Token>(PAIRS.map((pair) => [(pair.charCodeAt(0) << 8) | pair.charCodeAt(1), pair]));
const SINGLE_OF = Array.from({ length: 256 }, (_, code) => SINGLES.find((each) => each.charCodeAt(0) === code));

const SPACE = 1;
const NAME_START = 2;
const NAME = 4;
const PATH = 8;
const PAIR_END = 16;
const CLASSES = Uint8Array.from({ length: 256 }, (_, code) =>
  [/[ \t\r\n]/, /[A-Za-z_]/, /[\w'-]/, /[\w.+-]/, /[=&|>/+{']/].reduce(
    (classes, pattern, bit) => (pattern.test(String.fromCharCode(code)) ? classes | (1 << bit) : classes),
    0,
  ),
);

const PATH_TOKEN = /(?:~|[\w.+-]*)(?:(?:\/[\w.+-]+)+\/?|\/(?=\$\{))/y;
const LOOKUP_TOKEN = /<[\w.+-]+(?:\/[\w.+-]+)*>/y;
const SCHEME = /[A-Za-z][A-Za-z0-9+.-]*/y;
const URL_TOKEN = /[A-Za-z][A-Za-z0-9+.-]*:[\w%/?:@&=+$,.!~*'-]+/y;
const FLOAT_TOKEN = /(?:[1-9]\d*\.\d*|0?\.\d+)(?:[Ee][+-]?\d+)?/y;
const INTEGER_TOKEN = /\d+/y;
const REST_OF_LINE = /[^\r\n]*/y;

const HASH = 35;
const STAR = 42;
const DOT = 46;
const SLASH = 47;
const COLON = 58;
const LESS = 60;
const TILDE = 126;

/** Holds one token at a time. The insides of strings and paths are read by the parser, from `end` on. */
export class Lexer {
  token: Token = "end of file";
  start = 0;
  end = 0;
  /** The name of an identifier or keyword. */
  key = 0 as Key;
  /** Every name so far, in the order in which they first came. */
  readonly names = new Set<Key>();
  /** Where the current run of path characters ends, so that `a.b.c` is not scanned again for each name. */
  private runEnd = 0;
  /** The same for what turned out not to be the scheme of a URL. */
  private schemeEnd = 0;

  constructor(
    readonly source: Source,
    readonly text: Bytes,
  ) {}

  get spelling(): Bytes {
    return this.text.slice(this.start, this.end) as Bytes;
  }

  advance(): void {
    this.start = this.skipBlank(this.end);
    this.end = this.start;
    this.token = this.start < this.text.length ? this.scan(this.start) : "end of file";
  }

  /** The first character at or after `offset` that is no space or comment. Empty at the end. */
  characterFrom(offset: number): string {
    return this.text.charAt(this.skipBlank(offset));
  }

  skipBlank(offset: number): number {
    const { text } = this;
    let at = offset;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      if (CLASSES[code]! & SPACE) {
        at++;
      } else if (code === HASH) {
        at = this.matchEnd(REST_OF_LINE, at);
      } else if (code === SLASH && this.codeAt(at + 1) === STAR) {
        const close = text.indexOf("*/", at + 2);
        if (close < 0) throw this.error("syntax error, this comment has no end", at);
        at = close + 2;
      } else {
        break;
      }
    }
    return at;
  }

  /** The end of the identifier at `offset`, which is `offset` if there is none. */
  nameEnd(offset: number): number {
    return CLASSES[this.codeAt(offset)]! & NAME_START ? this.skip(NAME, offset + 1) : offset;
  }

  /** Where a sticky pattern's match at `offset` ends, or -1. */
  matchEnd(pattern: RegExp, offset: number): number {
    pattern.lastIndex = offset;
    return pattern.test(this.text) ? pattern.lastIndex : -1;
  }

  intern(name: string): Key {
    const key = keyOf(name);
    this.names.add(key);
    return key;
  }

  error(message: string, offset: number, hint?: string): NixError {
    return evalError(message, { kind: "syntax", position: this.source.start + offset, hint });
  }

  /** The longest token wins, so `a/b` is a path and `a:b` a URL. */
  private scan(start: number): Token {
    const code = this.text.charCodeAt(start);
    if (CLASSES[code]! & PATH) {
      if (start >= this.runEnd) {
        this.runEnd = this.skip(PATH, start);
        if (this.codeAt(this.runEnd) === SLASH && this.matches(PATH_TOKEN)) return "path";
      }
      if (this.codeAt(this.runEnd) === COLON && start >= this.schemeEnd) {
        if (this.matches(URL_TOKEN)) return "URL";
        this.schemeEnd = this.matchEnd(SCHEME, start);
      }
      if (CLASSES[code]! & NAME_START) return this.scanName(start);
      if (code === DOT && CLASSES[this.codeAt(start + 1)]! & NAME_START) return this.take(".");
      if (this.matches(FLOAT_TOKEN)) return "float";
      if (this.matches(INTEGER_TOKEN)) return "integer";
      if (this.text.startsWith("...", start)) return this.take("...");
    } else if (code === SLASH || code === TILDE) {
      if (this.matches(PATH_TOKEN)) return "path";
    } else if (code === LESS && this.matches(LOOKUP_TOKEN)) {
      return "lookup path";
    }
    const next = this.codeAt(start + 1);
    const symbol = (CLASSES[next]! & PAIR_END ? PAIR_OF.get((code << 8) | next) : undefined) ?? SINGLE_OF[code];
    if (symbol) return this.take(symbol);
    this.end++;
    return "stray character";
  }

  private scanName(start: number): Token {
    this.end = this.skip(NAME, start + 1);
    this.key = this.intern(this.text.slice(start, this.end));
    return (this.key <= LAST_KEYWORD && KEYWORD_OF.get(this.key)) || "identifier";
  }

  private take(symbol: Token): Token {
    this.end += symbol.length;
    return symbol;
  }

  private matches(pattern: RegExp): boolean {
    const end = this.matchEnd(pattern, this.start);
    if (end >= 0) this.end = end;
    return end >= 0;
  }

  private skip(characterClass: number, offset: number): number {
    const { text } = this;
    let at = offset;
    while (at < text.length && CLASSES[text.charCodeAt(at)]! & characterClass) at++;
    return at;
  }

  private codeAt(offset: number): number {
    return offset < this.text.length ? this.text.charCodeAt(offset) : 0;
  }
}

export function isKeyword(name: string): boolean {
  return (KEYWORDS as readonly string[]).includes(name);
}
