import type { Bytes } from "../../base/bytes.ts";
import { withoutNul } from "../errors.ts";
import type { Lexer } from "./lexer.ts";
import { type Expression, literal } from "./tree.ts";

/** Parses the expression after a `${` that ends at `lexer.end`, and leaves `lexer.end` after its `}`. */
export type Interpolation = () => Expression;

// Each function here starts at `lexer.end`, just inside the literal, and leaves `lexer.end` just after it.

const STRING_SPECIAL = /["\\]|\$[${]/g;
const INDENTED_SPECIAL = /''|\$[${']|'\$/g;
const BLANK_FIRST_LINE = / *\n/y;
const PATH_PIECE = /[\w.+/-]*/y;
const ESCAPES: Partial<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

/** `"…"` */
export function readString(lexer: Lexer, interpolation: Interpolation): Expression {
  const { text, start } = lexer;
  const parts: Expression[] = [];
  let from = lexer.end;
  for (let at = from; ; ) {
    at = find(lexer, STRING_SPECIAL, at, start);
    const closes = text[at] === '"';
    if (!closes && !text.startsWith("${", at)) {
      at += 2;
      continue;
    }
    lexer.end = at + (closes ? 1 : 2);
    const piece = literal(from, decode(lexer, from, at));
    if (closes && parts.length === 0) return piece;
    if (at > from) parts.push(piece);
    if (closes) return { kind: "concatenation", at: start, isPath: false, parts };
    parts.push(interpolation());
    at = from = lexer.end;
  }
}

function decode(lexer: Lexer, from: number, to: number): Bytes {
  const raw = lexer.text.slice(from, to);
  if (!/[\\\r\0]/.test(raw)) return raw as Bytes;
  const text = raw.replace(/\\(.)|\r\n?/gs, (_, next?: string) =>
    next === undefined ? "\n" : (ESCAPES[next] ?? next),
  );
  return withoutNul(text, lexer.source.start + from);
}

function find(lexer: Lexer, special: RegExp, from: number, opening: number): number {
  special.lastIndex = from;
  const found = special.exec(lexer.text);
  if (!found) throw lexer.error("syntax error, unexpected end of file: this string has no end", opening);
  return found.index;
}

/** Text as written, in which spaces can be indentation; text from an escape; or an interpolation. */
type Piece = { readonly text: string; readonly written: boolean } | Expression;

/** `''…''` */
export function readIndentedString(lexer: Lexer, interpolation: Interpolation): Expression {
  const { text, start } = lexer;
  const pieces: Piece[] = [];
  let from = Math.max(lexer.end, lexer.matchEnd(BLANK_FIRST_LINE, lexer.end));
  for (let at = from; ; ) {
    at = find(lexer, INDENTED_SPECIAL, at, start);
    const special = text.slice(at, at + 2);
    if (special === "$$") {
      at += 2;
      continue;
    }
    if (at > from) pieces.push({ text: withoutNul(text.slice(from, at), lexer.source.start + from), written: true });
    if (special === "${") {
      lexer.end = at + 2;
      pieces.push(interpolation());
    } else {
      const escaped = readEscape(lexer, at);
      if (escaped === undefined) return stripIndentation(start, pieces);
      pieces.push({ text: escaped, written: false });
    }
    at = from = lexer.end;
  }
}

/** Undefined for the closing quotes. */
function readEscape(lexer: Lexer, at: number): string | undefined {
  const { text } = lexer;
  const take = (length: number, meaning: string | undefined): string | undefined => {
    lexer.end = at + length;
    return meaning;
  };
  if (!text.startsWith("''", at)) return take(1, text[at]);
  if (text[at + 2] === "$") return take(3, "$");
  if (text[at + 2] === "'") return take(3, "''");
  return text[at + 2] === "\\" && at + 3 < text.length ? take(4, decode(lexer, at + 2, at + 4)) : take(2, undefined);
}

function stripIndentation(at: number, pieces: readonly Piece[]): Expression {
  const indentation = commonIndentation(pieces);
  const parts: Expression[] = [];
  // How many more spaces the current line loses. Even an escaped line break starts a line.
  let toDrop = indentation;
  for (const piece of pieces) {
    if ("kind" in piece) {
      parts.push(piece);
      toDrop = 0;
      continue;
    }
    let text = "";
    for (let from = 0; from < piece.text.length; ) {
      for (; toDrop > 0 && piece.text[from] === " "; toDrop--) from++;
      if (from === piece.text.length) break;
      const end = piece.text.indexOf("\n", from) + 1;
      text += piece.text.slice(from, end || undefined);
      toDrop = end > 0 ? indentation : 0;
      from = end || piece.text.length;
    }
    if (piece === pieces.at(-1)) text = text.replace(/\n +$/, "\n");
    if (text !== "") parts.push(literal(at, text as Bytes));
  }
  const [only = literal(at, "" as Bytes)] = parts;
  if (parts.length <= 1 && only.kind === "literal" && typeof only.value === "string") return only;
  return { kind: "concatenation", at, isPath: false, parts };
}

/** The least indentation among the lines that are not blank. */
function commonIndentation(pieces: readonly Piece[]): number {
  let least = Number.POSITIVE_INFINITY;
  /** The spaces that the current line began with, or -1 once something else has come. */
  let spaces = 0;
  const endIndentation = (): void => {
    if (spaces >= 0 && spaces < least) least = spaces;
    spaces = -1;
  };
  for (const piece of pieces) {
    if ("kind" in piece || !piece.written) {
      endIndentation();
      continue;
    }
    const { text } = piece;
    for (let at = 0; at < text.length; at++) {
      if (spaces >= 0 && text[at] === " ") {
        spaces++;
        continue;
      }
      if (text[at] !== "\n") endIndentation();
      at = text.indexOf("\n", at);
      if (at < 0) break;
      spaces = 0;
    }
  }
  return least;
}

/** A path, whose first piece is the current token. */
export function readPath(lexer: Lexer, interpolation: Interpolation): Expression {
  const { text, start } = lexer;
  const first: Expression = { kind: "path", at: start, text: lexer.spelling };
  const parts: Expression[] = [first];
  for (let interpolated = false; ; interpolated = true) {
    const end = lexer.matchEnd(PATH_PIECE, lexer.end);
    if (end > lexer.end) parts.push(literal(lexer.end, text.slice(lexer.end, end) as Bytes));
    if (text.startsWith("${", end)) {
      lexer.end = end + 2;
      parts.push(interpolation());
      continue;
    }
    lexer.end = end;
    if (text[end - 1] === "/") throw lexer.error("path has a trailing slash", end);
    if (interpolated) return { kind: "concatenation", at: start, isPath: true, parts };
    if (parts.length > 1) throw lexer.error("syntax error, this path has two slashes in a row", start);
    return first;
  }
}
