import { type Bytes, bytesOf, toText } from "../base/bytes.ts";
import { Attrs } from "./attrs.ts";
import type { WatchedStep } from "./code/compiler.ts";
import { Header } from "./code/instructions.ts";
import { Dialect } from "./dialect.ts";
import type { Position } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { shippedSource } from "./imports.ts";
import { newFrame } from "./machine/frames.ts";
import { Unit } from "./machine/unit.ts";
import { isWatching } from "./machine/watch.ts";
import { parentOf } from "./paths.ts";
import type { Source, SourceOrigin } from "./source.ts";
import { nameOf } from "./symbols.ts";
import type { Form } from "./syntax/parser.ts";
import type { Expression } from "./syntax/tree.ts";
import type { Value } from "./values.ts";

/** Code that has been parsed and checked, with the variables that it was given. */
export interface Program {
  readonly source: Source;
  readonly expression: Expression;
  readonly unit: Unit;
  readonly scope: Attrs;
}

export function run(unit: Unit, scope: Attrs): Value {
  const frame = newFrame([], scope.size + 1);
  for (const [index, value] of scope.values.entries()) frame[index + 1] = value;
  return unit.run(frame, unit.words[Header.Entry]!);
}

/** Takes code from its text to something that can run. */
export class Loader {
  readonly #dialect: Dialect;
  #warnings = 0;

  constructor(private readonly ev: Evaluator) {
    this.#dialect = new Dialect(ev.settings, [...ev.globals.keys()].map(nameOf));
  }

  parse(origin: SourceOrigin, baseDir: Bytes, text: Bytes, scope: Attrs, form?: Form): Program {
    const { ev } = this;
    const source = ev.sources.add(origin, baseDir, text);
    const watched: WatchedStep[] | undefined = isWatching(ev) ? [] : undefined;
    const options = { warn: this.#warn, form, given: scope.keys, watched };
    const { expression, module } = this.#dialect.translate(source, options);
    return { source, expression, unit: new Unit(ev, source, module, watched), scope };
  }

  parseFile(path: Bytes, scope: Attrs): Program {
    const shipped = shippedSource(path);
    if (shipped) return this.parse({ kind: "text", name: shipped.name }, parentOf(path), shipped.text, scope);
    return this.parse({ kind: "file", path }, parentOf(path), bytesOf(this.ev.host.readFile(path)), scope);
  }

  /** Like `parseFile`, but by way of the host's cache. */
  load(path: Bytes): Unit {
    const { ev } = this;
    const cache = ev.host.codeCache;
    if (!cache || isWatching(ev) || shippedSource(path)) return this.parseFile(path, Attrs.EMPTY).unit;
    const data = ev.host.readFile(path);
    const key = this.#dialect.cacheKey(data);
    const cached = cache.find(key);
    const source = ev.sources.add({ kind: "file", path }, parentOf(path), cached ? data.length : bytesOf(data));
    if (cached) return new Unit(ev, source, cached, undefined);

    const warningsBefore = this.#warnings;
    const { module, listed } = this.#dialect.translate(source, { warn: this.#warn });
    // From the cache, it would not warn again.
    if (this.#warnings === warningsBefore) cache.keep(key, module);
    cache.expect?.(path, listed, this.#dialect);
    return new Unit(ev, source, module, undefined);
  }

  readonly #warn = (message: string, position: Position): void => {
    this.#warnings++;
    this.ev.host.log("warning", `${message}\n         at ${toText(this.ev.describePosition(position))}`);
  };
}
