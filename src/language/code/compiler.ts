import { suggest } from "../../base/suggest.ts";
import { evalError, type NixError } from "../errors.ts";
import { printExpression } from "../print/expression.ts";
import type { Source } from "../source.ts";
import { type Key, keyOf, nameOf } from "../symbols.ts";
import type {
  AttrPath,
  Binding,
  Bindings,
  Call,
  Expression,
  Lambda,
  Operator,
  Select,
  Variable,
  With,
} from "../syntax/tree.ts";
import { Float } from "../values.ts";
import type { Assembler } from "./assembler.ts";
import { ConstantKind, type Module, NONE, Op } from "./instructions.ts";
import { type Scope, Scopes } from "./scopes.ts";

/** `a: b: c: …` shares one frame, and `f a b c` is one instruction, up to this many arguments. */
const MAX_ARITY = 3;
const CALLS = [Op.Call1, Op.Call2, Op.Call3];
const BUILTINS = keyOf("builtins");

const OPERATORS: Record<Operator, Op> = {
  "==": Op.Equal,
  "!=": Op.NotEqual,
  "&&": Op.And,
  "||": Op.Or,
  "->": Op.Implies,
  "//": Op.Update,
  "++": Op.Concatenate,
  "+": Op.Plus,
};

/** The calls that the other operators stand for, unless something shadows these names. */
const OPERATOR_CALLS = new Map([
  [keyOf("__sub"), Op.Subtract],
  [keyOf("__mul"), Op.Multiply],
  [keyOf("__div"), Op.Divide],
  [keyOf("__lessThan"), Op.LessThan],
]);

/** What a `Watch` instruction surrounds. */
export interface WatchedStep {
  readonly kind: Expression["kind"];
  readonly scope: Scope | undefined;
  readonly level: number;
}

export interface CompileOptions {
  readonly source: Source;
  /** The names in the source, in the order in which they first come. */
  readonly names: Iterable<Key>;
  readonly globals: ReadonlySet<Key>;
  /** The members of `builtins`. */
  readonly builtins: ReadonlySet<Key>;
  /** The variables of the outermost frame. */
  readonly given: readonly Key[];
  /** If it is there, `Watch` instructions are written, and described in it. */
  readonly watched: WatchedStep[] | undefined;
}

/** Turns a syntax tree into a module, and refuses undefined variables. */
export function compile(root: Expression, out: Assembler, options: CompileOptions): Module {
  out.start(options.names);
  return out.finish(new Compiler(out, options).expression(root, false));
}

/** Each method writes an expression and gives its address. `direct` is false for one that runs in a thunk. */
class Compiler {
  private readonly scopes = new Scopes();

  constructor(
    private readonly out: Assembler,
    private readonly options: CompileOptions,
  ) {
    this.scopes.enter(options.given);
  }

  expression(node: Expression, direct: boolean): number {
    const address = this.unwatched(node, direct);
    const { watched } = this.options;
    // A thunk around a function or a variable would change what it is equal to.
    if (!watched || !this.canFail(node)) return address;
    const step = { kind: node.kind, scope: this.scopes.innermost, level: this.scopes.level };
    return this.out.instruction(Op.Watch, node.at, address, watched.push(step) - 1);
  }

  private canFail(node: Expression): boolean {
    if (node.kind === "variable") return !this.scopes.find(node.key) && !this.isGlobal(node);
    return ["call", "select", "has", "if", "assert", "not", "binary", "concatenation"].includes(node.kind);
  }

  private unwatched(node: Expression, direct: boolean): number {
    const { out } = this;
    const { at } = node;
    switch (node.kind) {
      case "variable":
        return this.variable(node);
      case "literal": {
        const { value } = node;
        if (typeof value === "string") return this.constant(at, ConstantKind.String, value);
        if (value instanceof Float) return this.constant(at, ConstantKind.Float, String(value.value));
        return this.constant(at, ConstantKind.Integer, String(value));
      }
      case "path":
        return this.constant(at, ConstantKind.Path, node.text);
      case "position":
        return this.constant(at, ConstantKind.Position, "");
      case "call":
        return this.call(node, direct);
      case "select":
        return this.select(node, direct);
      case "has":
        return this.withPath(Op.Has, at, this.expression(node.subject, direct), NONE, node.path);
      case "list":
        return node.items.length > 0
          ? this.sequence(Op.List, at, node.items, false)
          : this.constant(at, ConstantKind.EmptyList, "");
      case "concatenation":
        return this.sequence(node.isPath ? Op.Path : Op.String, at, node.parts, direct);
      case "set":
        if (node.recursive) return this.recursive(at, node.bindings, undefined, direct);
        return out.instruction(Op.Set, at, out.memo(), this.bindings(at, node.bindings, undefined));
      case "let":
        return this.recursive(at, node.bindings, node.body, direct);
      case "with":
        return this.with(node, direct);
      case "lambda":
        return this.lambda(node, 0);
      case "if": {
        const condition = this.expression(node.condition, direct);
        const consequent = this.expression(node.consequent, direct);
        return out.instruction(
          Op.If,
          node.condition.at,
          condition,
          consequent,
          this.expression(node.alternative, direct),
        );
      }
      case "assert": {
        // A failed condition is evaluated again, so it must not write to the frame.
        const condition = this.unwatched(node.condition, false);
        const text = this.constant(at, ConstantKind.String, printExpression(node.condition));
        return out.instruction(Op.Assert, at, condition, this.expression(node.body, direct), text);
      }
      case "not":
        return out.instruction(Op.Not, node.operand.at, this.expression(node.operand, direct), NONE);
      case "binary":
        return out.instruction(
          OPERATORS[node.operator],
          at,
          this.expression(node.left, direct),
          this.expression(node.right, direct),
        );
    }
  }

  private constant(at: number, kind: ConstantKind, content: string | Key): number {
    const { out } = this;
    const address = out.instruction(Op.Constant, at, out.memo(), kind);
    if (typeof content === "string") out.putText(content);
    else out.put(out.name(content));
    return address;
  }

  private variable(node: Variable): number {
    const { out, scopes } = this;
    const { at, key } = node;
    const place = scopes.find(key);
    if (place) return out.instruction(Op.Variable, at, scopes.level - place.level, place.slot);
    if (this.options.globals.has(key)) return this.constant(at, ConstantKind.Global, key);
    const scope = scopes.innermostWith;
    if (!scope) throw this.undefinedVariable(node);
    return out.instruction(Op.WithVariable, at, scopes.level - scope.level, scope.slot, out.name(key));
  }

  private isGlobal({ key }: Variable): boolean {
    return this.options.globals.has(key) && !this.scopes.find(key);
  }

  private undefinedVariable({ key, at }: Variable): NixError {
    const { source, globals } = this.options;
    const suggestions = suggest(nameOf(key), [...this.scopes.visible(), ...globals].map(nameOf));
    return evalError(`undefined variable '${nameOf(key)}'`, { position: source.start + at, suggestions });
  }

  private call({ at, callee, args }: Call, direct: boolean): number {
    const { out } = this;
    const operator = args.length === 2 && callee.kind === "variable" && OPERATOR_CALLS.get(callee.key);
    if (operator && this.isGlobal(callee)) {
      return out.instruction(operator, at, this.expression(args[0]!, direct), this.expression(args[1]!, direct));
    }
    let address = this.builtin(callee) ?? this.expression(callee, direct);
    for (let from = 0; from < args.length; from += MAX_ARITY) {
      const count = Math.min(args.length - from, MAX_ARITY);
      const first = this.expression(args[from]!, false);
      const second = count > 1 ? this.expression(args[from + 1]!, false) : undefined;
      const third = count > 2 ? this.expression(args[from + 2]!, false) : undefined;
      address = out.instruction(CALLS[count - 1]!, at, address, first, second);
      if (third !== undefined) out.put(third);
    }
    return address;
  }

  /** `builtins.name` as a constant, if that is what `callee` is. */
  private builtin(callee: Expression): number | undefined {
    if (callee.kind !== "select" || callee.path.length > 1) return undefined;
    const { subject } = callee;
    const name = callee.path[0];
    if (subject.kind !== "variable" || subject.key !== BUILTINS || !this.isGlobal(subject)) return undefined;
    const known = typeof name === "number" && this.options.builtins.has(name);
    return known ? this.constant(callee.at, ConstantKind.Builtin, name) : undefined;
  }

  private select({ at, subject, path, fallback }: Select, direct: boolean): number {
    const { out } = this;
    let address = this.expression(subject, direct);
    if (fallback) return this.withPath(Op.SelectOr, at, address, this.expression(fallback, direct), path);
    for (let index = 0; index < path.length; index++) {
      const name = path[index]!;
      if (typeof name === "number") address = out.instruction(Op.Select, at, address, out.name(name), 0);
      else address = out.instruction(Op.SelectComputed, at, address, this.expression(name, direct));
    }
    return address;
  }

  private withPath(op: Op, at: number, subject: number, fallback: number, path: AttrPath): number {
    const names = path.map((name) => (typeof name === "number" ? this.out.name(name) : -this.expression(name, false)));
    const address = this.out.instruction(op, at, subject, fallback, names.length);
    this.out.putAll(names);
    return address;
  }

  private sequence(op: Op, at: number, nodes: readonly Expression[], direct: boolean): number {
    const items = nodes.map((node) => this.expression(node, direct));
    const address = this.out.begin(op, at);
    this.out.put(items.length);
    this.out.putAll(items);
    return address;
  }

  /** `inherited` has the values of `inherit name`, if they had to be written in an outer scope. */
  private bindings(
    at: number,
    { named, dynamic, sources }: Bindings,
    inherited: readonly number[] | undefined,
  ): number {
    const { out } = this;
    const values = named.map((binding, index) =>
      inherited && binding.inherited ? inherited[index]! : this.member(binding),
    );
    const computed = dynamic.flatMap((each) => [
      this.expression(each.name, false),
      each.at,
      this.expression(each.value, false),
    ]);
    const sets = sources.map((source) => this.expression(source, false));
    const address = out.instruction(Op.Bindings, at, named.length, dynamic.length, sources.length);
    for (let index = 0; index < named.length; index++) {
      out.put(out.name(named[index]!.key));
      out.put(named[index]!.at);
      out.put(values[index]!);
    }
    out.putAll(computed);
    out.putAll(sets);
    return address;
  }

  private member({ key, at, value }: Binding): number {
    if (typeof value !== "number") return this.expression(value, false);
    return this.out.instruction(Op.Inherit, at, this.out.name(key), value);
  }

  /** A `let`, or without a body a `rec`. */
  private recursive(at: number, bindings: Bindings, body: Expression | undefined, direct: boolean): number {
    const { out, scopes } = this;
    if (!direct) scopes.openFrame();
    const inherited = bindings.named.map((binding) => (binding.inherited ? this.member(binding) : NONE));
    const firstSlot = scopes.enter(bindings.named.map(({ key }) => key));
    const table = this.bindings(at, bindings, inherited);
    const first = body ? this.expression(body, true) : out.memo();
    scopes.leave();
    const address = out.instruction(
      body ? Op.Let : Op.RecursiveSet,
      at,
      first,
      table,
      direct ? 0 : scopes.closeFrame(),
    );
    out.put(firstSlot);
    return address;
  }

  private with(node: With, direct: boolean): number {
    const { out, scopes } = this;
    if (!direct) scopes.openFrame();
    const subject = this.expression(node.subject, false);
    const outer = scopes.innermostWith;
    const place = [scopes.enter("with"), outer ? scopes.level - outer.level : 0, outer?.slot ?? 0];
    const body = this.expression(node.body, true);
    scopes.leave();
    const address = out.instruction(Op.With, node.at, body, subject, direct ? 0 : scopes.closeFrame());
    out.putAll(place);
    return address;
  }

  /** `taken` directly enclosing functions share its frame, whose size only the outermost one knows. */
  private lambda({ at, name, parameter, formals, ellipsis, body }: Lambda, taken: number): number {
    const { out, scopes } = this;
    if (taken === 0) scopes.openFrame();
    const keys = formals ? formals.map(({ key }) => key) : [];
    scopes.enter(parameter === undefined ? keys : keys.concat(parameter));
    const defaults = formals?.map(({ fallback }) => (fallback ? this.expression(fallback, false) : NONE));
    const curried = !formals && body.kind === "lambda" && !body.formals && taken + 1 < MAX_ARITY;
    const inner = curried ? this.lambda(body, taken + 1) : this.expression(body, true);
    scopes.leave();
    const address = out.instruction(Op.Lambda, at, out.memo(), out.name(name), out.name(parameter));
    out.putAll([inner, taken === 0 ? scopes.closeFrame() : 0, taken, Number(ellipsis), formals?.length ?? NONE]);
    formals?.forEach((formal, index) => {
      out.put(out.name(formal.key));
      out.put(formal.at);
      out.put(defaults![index]!);
    });
    return address;
  }
}
