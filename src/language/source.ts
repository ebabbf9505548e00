import { type Bytes, bytesOf, toText } from "../base/bytes.ts";
import type { SourceLocation } from "../base/errors.ts";
import { asNixError, type Position } from "./errors.ts";
import type { EvalHost } from "./host.ts";
import { canonicalPath } from "./paths.ts";

export type SourceHost = Pick<EvalHost, "readFile" | "homeDirectory" | "displayPath">;

export type SourceOrigin =
  | { readonly kind: "file"; readonly path: Bytes }
  /** Text that is in no file, under a name such as `«string»`. */
  | { readonly kind: "text"; readonly name: string };

/** A piece of Nix code. It owns the positions from `start` to `start` plus its length. */
export class Source {
  readonly length: number;
  #text: Bytes | undefined;
  #lineStarts: number[] | undefined;

  constructor(
    private readonly host: SourceHost,
    readonly origin: SourceOrigin,
    readonly baseDir: Bytes,
    readonly start: Position,
    textOrLength: Bytes | number,
  ) {
    this.#text = typeof textOrLength === "string" ? textOrLength : undefined;
    this.length = this.#text?.length ?? (textOrLength as number);
  }

  /** A file whose code came from the cache is read again when this is needed, which is seldom. */
  get text(): Bytes {
    try {
      this.#text ??= bytesOf(this.host.readFile((this.origin as { path: Bytes }).path));
    } catch (error) {
      // The file has gone, which must not hide the error that is being explained.
      if (!asNixError(error)) throw error;
    }
    return this.#text ?? ("" as Bytes);
  }

  /** What a path literal stands for. A final slash, which an interpolation follows, is kept. */
  resolve(literal: Bytes): Bytes {
    const base = literal.startsWith("/") ? "" : literal.startsWith("~") ? this.host.homeDirectory() : this.baseDir;
    const path = canonicalPath(`${base}/${literal.replace(/^(~|\.\/)/, "")}`);
    return (literal.endsWith("/") && path !== "/" ? `${path}/` : path) as Bytes;
  }

  lineAndColumn(position: Position): { line: number; column: number } {
    const starts = this.#lines();
    const offset = position - this.start;
    const index = lastAtMost(starts.length, (at) => starts[at]!, offset);
    return { line: index + 1, column: offset - starts[index]! + 1 };
  }

  locate(position: Position): SourceLocation {
    const { origin } = this;
    const { line, column } = this.lineAndColumn(position);
    const excerpt = {
      ...(line > 1 && { before: this.#line(line - 1) }),
      line: this.#line(line),
      ...(line < this.#lines().length && { after: this.#line(line + 1) }),
    };
    return {
      ...(origin.kind === "file" ? this.host.displayPath(origin.path) : { file: origin.name }),
      line,
      column,
      excerpt,
    };
  }

  #line(line: number): string {
    const starts = this.#lines();
    return toText(this.text.slice(starts[line - 1], starts[line]).replace(/\r?\n?$/, "") as Bytes);
  }

  #lines(): number[] {
    this.#lineStarts ??= [0, ...Array.from(this.text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)];
    return this.#lineStarts;
  }
}

/** All the sources of one evaluator, so that a position can be a single number. */
export class Sources {
  readonly #all: Source[] = [];
  #end: Position = 1;

  constructor(private readonly host: SourceHost) {}

  add(origin: SourceOrigin, baseDir: Bytes, textOrLength: Bytes | number): Source {
    const source = new Source(this.host, origin, baseDir, this.#end, textOrLength);
    this.#all.push(source);
    this.#end += source.length + 1;
    return source;
  }

  at(position: Position): Source | undefined {
    return this.#all[lastAtMost(this.#all.length, (index) => this.#all[index]!.start, position)];
  }
}

/** `file:line:column`, as text. */
export function printLocation({ file, line, column }: SourceLocation): string {
  return `${file}:${line}:${column}`;
}

/** The last index of an ascending sequence whose item is at most `limit`, or -1. */
function lastAtMost(length: number, itemAt: (index: number) => number, limit: number): number {
  let low = 0;
  for (let high = length; low < high; ) {
    const middle = (low + high) >> 1;
    if (itemAt(middle) <= limit) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
