import { hash } from "node:crypto";
import type { Bytes } from "../base/bytes.ts";
import type { Settings } from "../base/settings/settings.ts";
import { Assembler } from "./code/assembler.ts";
import { compile, type WatchedStep } from "./code/compiler.ts";
import type { Module } from "./code/instructions.ts";
import type { Source } from "./source.ts";
import { type Key, keyOf } from "./symbols.ts";
import { syntaxSettings, type Warn } from "./syntax/lint.ts";
import { type Form, Parser } from "./syntax/parser.ts";
import type { Expression } from "./syntax/tree.ts";

interface TranslateOptions {
  readonly warn: Warn;
  readonly form?: Form | undefined;
  /** The variables of the outermost frame. */
  readonly given?: readonly Key[];
  readonly watched?: WatchedStep[] | undefined;
}

export interface Translation {
  readonly expression: Expression;
  readonly module: Module;
  /** The `.nix` files that its lists name, as written. */
  readonly listed: readonly Bytes[];
}

/** All that a module depends on besides its text. It needs no evaluator, so another thread can compile with it. */
export class Dialect {
  readonly #globals: ReadonlySet<Key>;
  readonly #builtins: ReadonlySet<Key>;
  readonly #digest: string;
  readonly #assembler = new Assembler();

  /** `globals` are the names that are in scope everywhere. */
  constructor(
    readonly settings: Settings,
    readonly globals: readonly string[],
  ) {
    this.#globals = new Set(globals.map(keyOf));
    this.#builtins = new Set(globals.map((name) => keyOf(name.replace(/^__/, ""))));
    this.#digest = hash("sha256", JSON.stringify([syntaxSettings(settings), globals]));
  }

  /** What the module of this text is cached under. */
  cacheKey(data: Uint8Array): Buffer {
    // Two quick hashes cost less than setting up one that takes its input in pieces.
    return Buffer.from(hash("sha256", this.#digest + hash("sha256", data)), "hex");
  }

  translate(source: Source, { warn, form = "expression", given = [], watched }: TranslateOptions): Translation {
    const parser = new Parser(source, this.settings, warn);
    const expression = parser.parse(form);
    const known = { globals: this.#globals, builtins: this.#builtins, given };
    const module = compile(expression, this.#assembler, { source, names: parser.names, watched, ...known });
    return { expression, module, listed: parser.listed };
  }
}
