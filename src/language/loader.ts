import { createHash } from "node:crypto";
import { type Bytes, bytesOf } from "../base/bytes.ts";
import { Attrs } from "./attrs.ts";
import { compile, type WatchedStep } from "./code/compiler.ts";
import { Header, type Module } from "./code/instructions.ts";
import type { Evaluator } from "./evaluator.ts";
import { shippedSource } from "./imports.ts";
import { newFrame } from "./machine/frames.ts";
import { Unit } from "./machine/unit.ts";
import { isWatching } from "./machine/watch.ts";
import { parentOf } from "./paths.ts";
import type { Source, SourceOrigin } from "./source.ts";
import { nameOf } from "./symbols.ts";
import { syntaxSettings } from "./syntax/lint.ts";
import { type Form, Parser } from "./syntax/parser.ts";
import type { Expression } from "./syntax/tree.ts";
import type { Value } from "./values.ts";

/** Code that has been parsed and checked, with the variables that it was given. */
export interface Program {
  readonly source: Source;
  readonly expression: Expression;
  readonly unit: Unit;
  readonly scope: Attrs;
}

interface ParseOptions {
  readonly scope?: Attrs;
  readonly form?: Form;
  /** Gets the module, if that is fit for the cache. */
  readonly keep?: (module: Module) => void;
}

export function run(unit: Unit, scope: Attrs): Value {
  const frame = newFrame([], scope.size + 1);
  for (const [index, value] of scope.values.entries()) frame[index + 1] = value;
  return unit.run(frame, unit.words[Header.Entry]!);
}

/** Takes code from its text to something that can run. */
export class Loader {
  /** All that a module depends on besides its text. */
  readonly #dialect: Buffer;

  constructor(private readonly ev: Evaluator) {
    const dialect = [syntaxSettings(ev.settings), [...ev.globals.keys()].map(nameOf)];
    this.#dialect = createHash("sha256").update(JSON.stringify(dialect)).digest();
  }

  parse(origin: SourceOrigin, baseDir: Bytes, text: Bytes, options: ParseOptions = {}): Program {
    const { scope = Attrs.EMPTY, form = "expression", keep } = options;
    const { ev } = this;
    const source = ev.sources.add(origin, baseDir, text);
    const parser = new Parser(ev, source, text);
    const expression = parser.parse(form);
    const watched: WatchedStep[] | undefined = isWatching(ev) ? [] : undefined;
    const module = compile(expression, { source, globals: ev.globals, given: scope.keys, watched });
    // From the cache, it would not warn again.
    if (!parser.linter.warned) keep?.(module);
    return { source, expression, unit: new Unit(ev, source, module, watched), scope };
  }

  parseFile(path: Bytes, scope: Attrs): Program {
    const shipped = shippedSource(path);
    const text = shipped?.text ?? bytesOf(this.ev.host.readFile(path));
    return this.parse(shipped ? { kind: "text", name: shipped.name } : { kind: "file", path }, parentOf(path), text, {
      scope,
    });
  }

  /** Like `parseFile`, but by way of the host's cache. */
  load(path: Bytes): Unit {
    const { ev } = this;
    const cache = ev.host.codeCache;
    if (!cache || isWatching(ev) || shippedSource(path)) return this.parseFile(path, Attrs.EMPTY).unit;
    const origin = { kind: "file", path } as const;
    const data = ev.host.readFile(path);
    const key = createHash("sha256").update(this.#dialect).update(data).digest();
    const cached = cache.find(key);
    if (cached) return new Unit(ev, ev.sources.add(origin, parentOf(path), data.length), cached, undefined);
    return this.parse(origin, parentOf(path), bytesOf(data), { keep: (module) => cache.keep(key, module) }).unit;
  }
}
