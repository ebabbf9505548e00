import { suggest } from "../../base/suggest.ts";
import { evalError } from "../errors.ts";
import type { Source } from "../source.ts";
import { type Key, nameOf } from "../symbols.ts";
import type { AttrPath, Bindings, Expression, LambdaExpression, Slots, Variable, With } from "./tree.ts";

/** `a: b: c: …` shares one frame, up to this many arguments. */
const MAX_ARITY = 3;

interface Frame {
  readonly level: number;
  size: number;
}

interface Place {
  readonly level: number;
  readonly slot: number;
  /** The place that the same name, or `with`, has further out. */
  readonly shadowed: Place | undefined;
}

/** Gives each variable its place, and refuses undefined ones. `given` are the variables of the outermost frame. */
export function resolve(
  root: Expression,
  source: Source,
  globals: ReadonlyMap<Key, unknown>,
  given: readonly Key[],
): void {
  const resolver = new Resolver(source, globals);
  resolver.declare(given);
  resolver.visit(root, false);
}

class Resolver {
  readonly #places = new Map<Key, Place | undefined>();
  #frame: Frame = { level: 0, size: 1 };
  #with: Place | undefined;

  constructor(
    private readonly source: Source,
    private readonly globals: ReadonlyMap<Key, unknown>,
  ) {}

  /** `direct` if it runs as part of the code that made the current frame, rather than in a thunk. */
  visit(node: Expression, direct: boolean): void {
    switch (node.kind) {
      case "variable":
        this.#variable(node);
        break;
      case "select":
        this.visit(node.subject, direct);
        this.#path(node.path);
        if (node.fallback) this.visit(node.fallback, direct);
        break;
      case "has":
        this.visit(node.subject, direct);
        this.#path(node.path);
        break;
      case "call":
        this.visit(node.callee, direct);
        for (const argument of node.args) this.visit(argument, false);
        break;
      case "list":
        for (const item of node.items) this.visit(item, false);
        break;
      case "set":
        if (node.recursive) this.#recursive(node, direct, undefined);
        else this.#values(node.bindings, true);
        break;
      case "let":
        this.#recursive(node, direct, node.body);
        break;
      case "with":
        this.#withScope(node, direct);
        break;
      case "lambda":
        this.#lambda(node, 0);
        break;
      case "if":
        this.visit(node.condition, direct);
        this.visit(node.consequent, direct);
        this.visit(node.alternative, direct);
        break;
      case "assert":
        // A failed condition is evaluated again, so it must not write to the frame.
        this.visit(node.condition, false);
        this.visit(node.body, direct);
        break;
      case "not":
        this.visit(node.operand, direct);
        break;
      case "binary":
        this.visit(node.left, direct);
        this.visit(node.right, direct);
        break;
      case "concatenation":
        for (const part of node.parts) this.visit(part, direct);
        break;
    }
  }

  declare(keys: readonly Key[]): void {
    const frame = this.#frame;
    for (const key of keys) {
      this.#places.set(key, { level: frame.level, slot: frame.size++, shadowed: this.#places.get(key) });
    }
  }

  #forget(keys: readonly Key[]): void {
    for (const key of keys) this.#places.set(key, this.#places.get(key)?.shadowed);
  }

  #variable(node: Variable): void {
    const lexical = this.#places.get(node.key);
    if (!lexical && this.globals.has(node.key)) return;
    const place = lexical ?? this.#with;
    if (!place) throw this.#undefinedVariable(node);
    node.binder = lexical ? "frame" : "with";
    node.depth = this.#frame.level - place.level;
    node.slot = place.slot;
  }

  #undefinedVariable({ key, at }: Variable): unknown {
    const visible = [...this.#places].flatMap(([each, place]) => (place ? [each] : []));
    const suggestions = suggest(nameOf(key), [...visible, ...this.globals.keys()].map(nameOf));
    return evalError(`undefined variable '${nameOf(key)}'`, { position: this.source.start + at, suggestions });
  }

  #path(path: AttrPath): void {
    for (const name of path) if (typeof name !== "number") this.visit(name, false);
  }

  #values({ named, dynamic, sources }: Bindings, withInherited: boolean): void {
    for (const source of sources) this.visit(source, false);
    for (const { value, inherited } of named) {
      if (typeof value !== "number" && (withInherited || !inherited)) this.visit(value, false);
    }
    for (const { name, value } of dynamic) {
      this.visit(name, false);
      this.visit(value, false);
    }
  }

  #recursive(node: Slots & { bindings: Bindings }, direct: boolean, body: Expression | undefined): void {
    const outer = this.#open(node, direct);
    const { named } = node.bindings;
    for (const { value, inherited } of named) if (inherited) this.visit(value as Expression, false);
    const keys = named.map(({ key }) => key);
    this.declare(keys);
    this.#values(node.bindings, false);
    if (body) this.visit(body, true);
    this.#forget(keys);
    this.#close(node, outer);
  }

  #withScope(node: With, direct: boolean): void {
    const outer = this.#open(node, direct);
    const frame = this.#frame;
    const shadowed = this.#with;
    this.visit(node.subject, false);
    node.outerDepth = shadowed ? frame.level - shadowed.level : 0;
    node.outerSlot = shadowed?.slot ?? 0;
    this.#with = { level: frame.level, slot: frame.size++, shadowed };
    this.visit(node.body, true);
    this.#with = shadowed;
    this.#close(node, outer);
  }

  #lambda(node: LambdaExpression, taken: number): void {
    const { parameter, formals, body } = node;
    const outer = this.#frame;
    if (taken === 0) this.#frame = { level: outer.level + 1, size: 1 };
    const keys = formals ? formals.map(({ key }) => key) : [];
    if (parameter !== undefined) keys.push(parameter);
    this.declare(keys);
    for (const { fallback } of formals ?? []) if (fallback) this.visit(fallback, false);
    if (!formals && body.kind === "lambda" && !body.formals && taken + 1 < MAX_ARITY) this.#lambda(body, taken + 1);
    else this.visit(body, true);
    this.#forget(keys);
    node.taken = taken;
    node.frameSize = this.#frame.size;
    this.#frame = outer;
  }

  #open(node: Slots, direct: boolean): Frame {
    const outer = this.#frame;
    if (!direct) this.#frame = { level: outer.level + 1, size: 1 };
    node.firstSlot = this.#frame.size;
    return outer;
  }

  #close(node: Slots, outer: Frame): void {
    if (this.#frame !== outer) node.frameSize = this.#frame.size;
    this.#frame = outer;
  }
}
