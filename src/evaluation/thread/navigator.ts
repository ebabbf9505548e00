import { posix } from "node:path";
import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { parseAttributePath } from "../../formats/attribute-path.ts";
import { Attrs } from "../../language/attrs.ts";
import { traced } from "../../language/errors.ts";
import { expectAttrs } from "../../language/expect.ts";
import { describeType, force, isList, type Lazy, lazily, type Value } from "../../language/values.ts";
import type { Arguments, Cursor, Root, Step } from "../cursor.ts";
import { flakeOutputs } from "../fetching/call-flake.ts";
import { isFetchable } from "../lookup-path.ts";
import type { Scope } from "./scope.ts";
import type { Surroundings } from "./surroundings.ts";

/** Turns cursors into values. What it calls on the way it calls once, so that queries share their work. */
export class Navigator {
  readonly #scope: Scope;
  readonly #surroundings: Surroundings;
  readonly #roots = new Map<string, Value>();
  readonly #calls = new Map<Value, Map<string, Value>>();

  constructor(scope: Scope, surroundings: Surroundings) {
    this.#scope = scope;
    this.#surroundings = surroundings;
  }

  valueAt({ root, steps }: Cursor): Value {
    // What is typed at a prompt depends on the variables of the moment.
    const start =
      root.kind === "prompt" ? this.#evaluate(root) : remembered(this.#roots, root, () => this.#evaluate(root));
    return steps.reduce((value: Value, step) => this.#take(value, step), start);
  }

  /** Calls a function that takes a set with those of `args` that it names. Other values stay as they are. */
  autoCall(value: Value, args: Arguments): Value {
    return this.#called(value, { args }, () => this.#scope.evaluator.autoCall(value, this.#attrsOf(args)));
  }

  /** The path that a file argument stands for. */
  findFile(file: string, baseDir: string): Bytes {
    if (isFetchable(file)) return this.#surroundings.fetch(file);
    const lookup = /^<(.+)>$/s.exec(file)?.[1];
    return lookup ? this.#scope.evaluator.findFile(toBytes(lookup)) : toBytes(posix.resolve(baseDir, file));
  }

  /** An attribute's value. An error in it is traced to the attribute. */
  enter(attrs: Attrs, name: Bytes): Value | undefined {
    const found = attrs.get(name);
    try {
      return found === undefined ? undefined : force(found);
    } catch (error) {
      throw traced(error, `while evaluating the attribute '${name}'`, attrs.positionOf(name));
    }
  }

  #evaluate(root: Root): Value {
    const { evaluator } = this.#scope;
    switch (root.kind) {
      case "file":
        return evaluator.importFile(this.findFile(root.file, root.baseDir));
      case "expression":
        return evaluator.evaluate(toBytes(root.text), toBytes(root.baseDir), root.stdin ? "stdin" : "string");
      case "prompt":
        return this.#scope.prompt.evaluate(root.text, root.cwd, root.form);
      case "flake":
        return flakeOutputs(this.#scope, root.graph);
      case "string":
        return toBytes(root.text);
      case "set":
        return this.#attrsOf(root.attributes);
    }
  }

  #take(value: Value, step: Step): Value {
    switch (step.kind) {
      case "attribute":
        return this.#attribute(expectAttrs(value), step.name, `attribute '${step.name}' missing`);
      case "select":
        return parseAttributePath(step.path).reduce(
          (current: Value, name) => this.#select(this.autoCall(current, step.args), name, step.path),
          value,
        );
      case "auto-call":
        return this.autoCall(value, step.args);
      case "call":
        return this.#called(value, step.argument, () => this.#scope.evaluator.call(value, this.#lazy(step.argument)));
    }
  }

  #select(value: Value, name: string, path: string): Value {
    const wrongType = (wanted: string): FirnError =>
      new FirnError(
        `the expression selected by the selection path '${path}' should be ${wanted} but is ${describeType(value)}`,
        { kind: "evaluation" },
      );
    if (/^\d+$/.test(name)) {
      if (!isList(value)) throw wrongType("a list");
      const element = value[Number(name)];
      if (element !== undefined) return force(element);
      throw new FirnError(`list index ${name} in selection path '${path}' is out of range`, {
        kind: "missing-attribute",
      });
    }
    if (!(value instanceof Attrs)) throw wrongType("a set");
    if (name === "") throw new FirnError(`empty attribute name in selection path '${path}'`);
    return this.#attribute(value, name, `attribute '${name}' in selection path '${path}' not found`);
  }

  #attribute(attrs: Attrs, name: string, complaint: string): Value {
    const found = this.enter(attrs, toBytes(name));
    if (found !== undefined) return found;
    throw new FirnError(complaint, {
      kind: "missing-attribute",
      suggestions: suggest(name, attrs.names().map(toText)),
    });
  }

  #attrsOf(cursors: Arguments): Attrs {
    return Attrs.from(Object.entries(cursors).map(([name, cursor]) => [toBytes(name), this.#lazy(cursor)]));
  }

  #lazy(cursor: Cursor): Lazy {
    const { root } = cursor;
    // A mistake in an `--arg` is reported even if nothing uses it.
    if (root.kind === "expression") this.#scope.evaluator.parse(toBytes(root.text), toBytes(root.baseDir));
    return lazily(() => this.valueAt(cursor));
  }

  #called(callee: Value, argument: object, call: () => Value): Value {
    const calls = this.#calls.get(callee) ?? new Map<string, Value>();
    this.#calls.set(callee, calls);
    return remembered(calls, argument, call);
  }
}

function remembered(values: Map<string, Value>, description: object, compute: () => Value): Value {
  const key = JSON.stringify(description);
  if (!values.has(key)) values.set(key, compute());
  return values.get(key) as Value;
}
