import { type Bytes, bytesOf, toBytes } from "../base/bytes.ts";
import type { FirnError, SourceLocation } from "../base/errors.ts";
import type { Settings } from "../base/settings/settings.ts";
import type { DerivationHash } from "../formats/derivation-hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import { Attrs } from "./attrs.ts";
import { makeGlobals } from "./builtins/all.ts";
import type { BuiltinTable } from "./builtins/define.ts";
import { autoCall, call1 } from "./call.ts";
import { Compiler } from "./compile/compiler.ts";
import { type Env, newFrame } from "./compile/site.ts";
import { NO_POSITION, type Position, traced } from "./errors.ts";
import { explain } from "./explain.ts";
import type { EvalHost } from "./host.ts";
import { findFile, resolveImport, shippedSource } from "./imports.ts";
import { parentOf } from "./paths.ts";
import { printLocation, type Source, type SourceOrigin, Sources } from "./source.ts";
import type { ContextString } from "./strings.ts";
import type { Key } from "./symbols.ts";
import { Parser } from "./syntax/parser.ts";
import { resolve } from "./syntax/resolve.ts";
import type { Expression } from "./syntax/tree.ts";
import { force, type Lazy, lazily, type Value } from "./values.ts";

/** Code that has been parsed and checked, with the variables that it was given. */
export interface Program {
  readonly source: Source;
  readonly expression: Expression;
  readonly scope: Attrs;
}

/**
 * Evaluates the Nix language, synchronously, knowing the world only through `host`.
 * Pass whatever it throws to `explain`.
 */
export class Evaluator {
  /** How much deeper calls may nest. */
  callsLeft: number;
  /** The variables that are in scope everywhere. */
  readonly globals: ReadonlyMap<Key, Lazy>;
  readonly sources: Sources;
  /** The store path that each path was copied to. */
  readonly copies = new Map<Bytes, ContextString>();
  readonly derivationHashes = new Map<StorePath, DerivationHash>();
  /** By the path that was asked for, and by the file that it led to. */
  readonly #imports = new Map<Bytes, Lazy>();

  constructor(
    readonly host: EvalHost,
    readonly settings: Settings,
    extraBuiltins: BuiltinTable = {},
  ) {
    this.callsLeft = settings.get("max-call-depth");
    this.sources = new Sources(host);
    this.globals = makeGlobals(this, extraBuiltins);
  }

  /** The value of a file, or of a folder's `default.nix`. Each is evaluated once. */
  importFile(path: Bytes): Value {
    let value = this.#imports.get(path);
    if (value === undefined) {
      const file = resolveImport(this, path);
      value = this.#imports.get(file) ?? lazily(() => this.#evaluateFile(file));
      this.#imports.set(file, value).set(path, value);
    }
    return force(value);
  }

  /** Makes later imports read their files again. */
  forgetFiles(): void {
    this.#imports.clear();
    this.copies.clear();
  }

  evaluate(text: Bytes, baseDir: Bytes, origin: "string" | "stdin" = "string"): Value {
    return this.run(this.parse(text, baseDir, origin));
  }

  /** `scope` holds further variables. */
  parse(text: Bytes, baseDir: Bytes, origin: "string" | "stdin" = "string", scope = Attrs.EMPTY): Program {
    return this.#parse({ kind: "text", name: `«${origin}»`, text }, baseDir, text, scope);
  }

  parseFile(path: Bytes, scope = Attrs.EMPTY): Program {
    return this.#parseResolved(resolveImport(this, path), scope);
  }

  run({ source, expression, scope }: Program): Value {
    const frame: Env = newFrame([], scope.size + 1);
    for (const [index, value] of scope.values.entries()) frame[index + 1] = value;
    return new Compiler(this, source).compile(expression)(frame);
  }

  call(callee: Lazy, ...args: Lazy[]): Value {
    let value = force(callee);
    for (const argument of args) value = call1(this, value, argument, NO_POSITION);
    return value;
  }

  /** Calls a function that takes a set with the `--arg` arguments that it names. Other values stay as they are. */
  autoCall(value: Lazy, args: Attrs): Value {
    return autoCall(this, value, args);
  }

  /** What `<name>` stands for. */
  findFile(name: Bytes): Bytes {
    return findFile(this, this.host.lookupPath(), name);
  }

  locate(position: Position): SourceLocation | undefined {
    return this.sources.at(position)?.locate(position);
  }

  /** `file:line:column`, for a message. */
  describePosition(position: Position): Bytes {
    const location = this.locate(position);
    return toBytes(location ? printLocation(location) : "«none»");
  }

  explain(error: unknown): FirnError {
    return explain(this, error);
  }

  #evaluateFile(file: Bytes): Value {
    const program = this.#parseResolved(file, Attrs.EMPTY);
    try {
      return this.run(program);
    } catch (error) {
      throw traced(error, `while evaluating the file '${file}':`);
    }
  }

  #parseResolved(path: Bytes, scope: Attrs): Program {
    const shipped = shippedSource(path);
    if (shipped) return this.#parse(shipped, parentOf(path), shipped.text, scope);
    return this.#parse({ kind: "file", path }, parentOf(path), bytesOf(this.host.readFile(path)), scope);
  }

  #parse(origin: SourceOrigin, baseDir: Bytes, text: Bytes, scope: Attrs): Program {
    const source = this.sources.add(origin, baseDir, text.length);
    const expression = new Parser(this, source, text).parse();
    resolve(expression, source, this.globals, scope.keys);
    return { source, expression, scope };
  }
}
