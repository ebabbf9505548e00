import { type Bytes, toBytes } from "../base/bytes.ts";
import type { FirnError, SourceLocation } from "../base/errors.ts";
import type { Settings } from "../base/settings/settings.ts";
import type { DerivationHash } from "../formats/derivation-hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import { Attrs } from "./attrs.ts";
import { availableBuiltins, makeGlobals } from "./builtins/all.ts";
import type { BuiltinTable, Definition } from "./builtins/define.ts";
import { autoCall, call1 } from "./call.ts";
import type { Debugger } from "./debugger.ts";
import { NO_POSITION, type Position, traced } from "./errors.ts";
import { explain } from "./explain.ts";
import type { EvalHost } from "./host.ts";
import { findFile, resolveImport } from "./imports.ts";
import { Loader, type Program, run } from "./loader.ts";
import { printLocation, Sources } from "./source.ts";
import type { ContextString } from "./strings.ts";
import { type Key, keyOf } from "./symbols.ts";
import type { Form } from "./syntax/parser.ts";
import { force, type Lazy, lazily, type Value } from "./values.ts";

/**
 * Evaluates the Nix language, synchronously, knowing the world only through `host`.
 * Pass whatever it throws to `explain`.
 */
export class Evaluator {
  /** How much deeper calls may nest. */
  callsLeft: number;
  /** The variables that are in scope everywhere. */
  readonly globals: ReadonlyMap<Key, Lazy>;
  readonly builtins: Attrs;
  readonly sources: Sources;
  readonly definitions: ReadonlyMap<string, Definition>;
  /** Sees each step of the code that is loaded after it was set. */
  debugger: Debugger | undefined;
  /** The store path that each path was copied to. */
  readonly copies = new Map<Bytes, ContextString>();
  readonly derivationHashes = new Map<StorePath, DerivationHash>();
  readonly #loader: Loader;
  /** By the path that was asked for, and by the file that it led to. */
  readonly #imports = new Map<Bytes, Lazy>();

  constructor(
    readonly host: EvalHost,
    readonly settings: Settings,
    extraBuiltins: BuiltinTable = {},
  ) {
    this.callsLeft = settings.get("max-call-depth");
    this.sources = new Sources(host);
    this.definitions = availableBuiltins(this, extraBuiltins);
    this.globals = makeGlobals(this);
    this.builtins = this.globals.get(keyOf("builtins")) as Attrs;
    this.#loader = new Loader(this);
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

  evaluate(text: Bytes, baseDir: Bytes, origin: "string" | "stdin" = "string"): Value {
    return this.run(this.parse(text, baseDir, origin));
  }

  /** `scope` holds further variables. */
  parse(
    text: Bytes,
    baseDir: Bytes,
    origin: "string" | "stdin" = "string",
    scope = Attrs.EMPTY,
    form: Form = "expression",
  ): Program {
    return this.#loader.parse({ kind: "text", name: `«${origin}»` }, baseDir, text, scope, form);
  }

  parseFile(path: Bytes, scope = Attrs.EMPTY): Program {
    return this.#loader.parseFile(resolveImport(this, path), scope);
  }

  run({ unit, scope }: Program): Value {
    return run(unit, scope);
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
    const unit = this.#loader.load(file);
    try {
      return run(unit, Attrs.EMPTY);
    } catch (error) {
      throw traced(error, `while evaluating the file '${file}':`);
    }
  }
}
