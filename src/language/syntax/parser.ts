import type { Bytes } from "../../base/bytes.ts";
import type { Settings } from "../../base/settings/settings.ts";
import { toInt } from "../arithmetic.ts";
import type { Source } from "../source.ts";
import { type Key, keyOf, nameOf } from "../symbols.ts";
import { Float } from "../values.ts";
import { BindingCollector } from "./bindings.ts";
import { Lexer, type Token } from "./lexer.ts";
import { Linter, type Warn } from "./lint.ts";
import { apply, HAS_PRECEDENCE, INFIX, NEGATION_PRECEDENCE, NOT_PRECEDENCE, negate, not } from "./operators.ts";
import { type Interpolation, readIndentedString, readPath, readString } from "./quoted.ts";
import {
  type AttrPath,
  type Bindings,
  type Expression,
  type FormalExpression,
  literal,
  noBindings,
  setExpression,
  variable,
} from "./tree.ts";
import { unexpected } from "./unexpected.ts";

/** Besides expressions, the REPL takes the inside of a set, whose last `;` is optional. */
export type Form = "expression" | "bindings";

/** How deeply expressions may nest. */
const MAX_NESTING = 20_000;

const CURRENT_POSITION = keyOf("__curPos");
const SMALLEST_NORMAL_FLOAT = 2 ** -1022;
// biome-ignore format: one row reads better than a column
const STARTS_OPERAND = new Set<Token>(["identifier", "integer", "float", "path", "lookup path", "URL", '"', "''", "(", "[", "{", "rec", "let"]);

/** A recursive-descent parser. Each method starts at the current token and leaves the one after its construct. */
export class Parser {
  /** The `.nix` files that lists name, as written. */
  readonly listed: Bytes[] = [];
  private readonly linter: Linter;
  private readonly lexer: Lexer;
  private readonly collector: BindingCollector;
  private nesting = 0;

  constructor(source: Source, settings: Settings, warn: Warn) {
    this.lexer = new Lexer(source, source.text);
    this.collector = new BindingCollector(this.lexer);
    this.linter = new Linter(this.lexer, settings, warn);
  }

  get names(): Iterable<Key> {
    return this.lexer.names;
  }

  parse(form: Form): Expression {
    this.lexer.advance();
    if (form === "bindings") return setExpression(0, false, this.bindings("end of file"));
    const expression = this.expression();
    if (this.lexer.token !== "end of file") throw unexpected(this.lexer, "end of file");
    return expression;
  }

  private expression(): Expression {
    this.descend();
    const expression = this.construct() ?? this.pipeline();
    this.nesting--;
    return expression;
  }

  /** The constructs that reach as far to the right as they can. */
  private construct(): Expression | undefined {
    const lexer = this.lexer;
    const at = lexer.start;
    switch (lexer.token) {
      case "identifier": {
        const next = lexer.characterFrom(lexer.end);
        return next === ":" || next === "@" ? this.lambda() : undefined;
      }
      case "{":
        return this.startsPattern() ? this.lambda() : undefined;
      case "let": {
        if (lexer.characterFrom(lexer.end) === "{") return undefined;
        lexer.advance();
        const bindings = this.bindings("in");
        if (bindings.dynamic.length > 0) throw lexer.error("dynamic attributes not allowed in let", at);
        return { kind: "let", at, bindings, body: this.expression() };
      }
      case "if": {
        const condition = this.after("if");
        return { kind: "if", at, condition, consequent: this.after("then"), alternative: this.after("else") };
      }
      case "assert":
        return { kind: "assert", at, condition: this.after("assert"), body: this.after(";") };
      case "with": {
        const subject = this.after("with");
        const body = this.after(";");
        return { kind: "with", at, subject, body };
      }
      default:
        return undefined;
    }
  }

  /** Tells `{ a, b }:` from a set. */
  private startsPattern(): boolean {
    const lexer = this.lexer;
    const first = lexer.skipBlank(lexer.end);
    if (lexer.text[first] === "}") return /^[:@]$/.test(lexer.characterFrom(first + 1));
    const nameEnd = lexer.nameEnd(first);
    if (nameEnd === first) return lexer.text.startsWith("...", first);
    const next = lexer.characterFrom(nameEnd);
    return next === "," || next === "?" || next === "}";
  }

  private lambda(): Expression {
    const lexer = this.lexer;
    const at = lexer.start;
    let parameter = lexer.token === "identifier" ? this.identifier() : undefined;
    let formals: FormalExpression[] | undefined;
    let ellipsis = false;
    if (parameter === undefined || this.accept("@")) {
      this.expect("{");
      formals = this.formals();
      ellipsis = this.accept("...");
      this.expect("}");
      if (parameter === undefined && this.accept("@")) parameter = this.identifier();
      this.refuseDuplicates(parameter === undefined ? formals : [...formals, { key: parameter, at }]);
    }
    const body = this.after(":");
    return { kind: "lambda", at, parameter, formals, ellipsis, body, name: undefined };
  }

  private formals(): FormalExpression[] {
    const lexer = this.lexer;
    const formals: FormalExpression[] = [];
    while (lexer.token === "identifier") {
      const at = lexer.start;
      formals.push({ key: this.identifier(), at, fallback: this.accept("?") ? this.expression() : undefined });
      if (!this.accept(",") && !this.sees("}")) throw unexpected(lexer, "',' or '}'");
    }
    return formals;
  }

  private refuseDuplicates(names: readonly { key: Key; at: number }[]): void {
    const seen = new Set<Key>();
    for (const { key, at } of names) {
      if (seen.has(key)) throw this.lexer.error(`duplicate formal function argument '${nameOf(key)}'`, at);
      seen.add(key);
    }
  }

  private pipeline(): Expression {
    const lexer = this.lexer;
    const first = this.operation(0);
    const pipe = lexer.token;
    if (pipe !== "|>" && pipe !== "<|") return first;
    this.linter.checkPipe();
    const stages = [first];
    while (this.accept(pipe)) stages.push(this.operation(0));
    if (pipe === "<|") stages.reverse();
    return stages.reduce((argument, callee) => apply(callee.at, callee, argument));
  }

  /** An expression whose operators bind tighter than `floor`. */
  private operation(floor: number): Expression {
    const lexer = this.lexer;
    const { start } = lexer;
    let left: Expression;
    if (this.accept("!")) left = not(start, this.operand(NOT_PRECEDENCE));
    else if (this.accept("-")) left = negate(start, this.operand(NEGATION_PRECEDENCE));
    else left = this.application();

    while (lexer.token !== ";") {
      const at = lexer.start;
      if (HAS_PRECEDENCE > floor && this.accept("?")) {
        left = { kind: "has", at, subject: left, path: this.attrPath() };
        continue;
      }
      const infix = INFIX.get(lexer.token);
      if (!infix || infix.precedence <= floor) break;
      lexer.advance();
      const { precedence, associativity } = infix;
      left = infix.build(at, left, this.operand(associativity === "right" ? precedence - 1 : precedence));
      if (associativity === "none" && INFIX.get(lexer.token)?.precedence === precedence) throw unexpected(lexer);
    }
    return left;
  }

  private operand(floor: number): Expression {
    this.descend();
    const operand = this.operation(floor);
    this.nesting--;
    return operand;
  }

  private application(): Expression {
    const at = this.lexer.start;
    let expression = this.selection(false);
    while (this.lexer.token !== ";" && STARTS_OPERAND.has(this.lexer.token))
      expression = apply(at, expression, this.selection(true));
    return expression;
  }

  /** `inSequence` where other operands come before it, as in a list. */
  private selection(inSequence: boolean): Expression {
    const lexer = this.lexer;
    const at = lexer.start;
    this.descend();
    let expression = this.primary();
    if (this.accept(".")) {
      const path = this.attrPath();
      const fallback = this.accept("or") ? this.selection(true) : undefined;
      expression = { kind: "select", at, subject: expression, path, fallback };
    } else if (lexer.token === "or") {
      // Old code passes a function named `or`. It binds tighter than any other argument.
      if (inSequence)
        this.linter.warn("'or' as a variable will bind differently one day; put parentheses around this", at);
      expression = { kind: "call", at, callee: expression, args: [variable(lexer.start, lexer.key)] };
      lexer.advance();
    }
    this.nesting--;
    return expression;
  }

  private primary(): Expression {
    const lexer = this.lexer;
    const at = lexer.start;
    switch (lexer.token) {
      case "(": {
        const inner = this.after("(");
        this.expect(")");
        return inner;
      }
      case "[":
        return this.list(at);
      case "{":
        return this.set(at, false);
      case "rec":
        lexer.advance();
        return this.set(at, true);
      case "let":
        lexer.advance();
        return { kind: "select", at, subject: this.set(at, true), path: [keyOf("body")], fallback: undefined };
      default: {
        const atom = this.atom(at);
        lexer.advance();
        return atom;
      }
    }
  }

  /** Unlike the other methods, this does not move on to the next token. */
  private atom(at: number): Expression {
    const lexer = this.lexer;
    switch (lexer.token) {
      case "identifier":
        return lexer.key === CURRENT_POSITION ? { kind: "position", at } : variable(at, lexer.key);
      case '"':
        return readString(lexer, this.interpolation);
      case "''":
        return readIndentedString(lexer, this.interpolation);
      case "path":
        this.linter.checkPath();
        return readPath(lexer, this.interpolation);
      case "integer": {
        const value = toInt(BigInt(lexer.spelling));
        if (value === undefined) throw lexer.error(`invalid integer '${lexer.spelling}'`, at);
        return literal(at, value);
      }
      case "float": {
        const value = Number(lexer.spelling);
        const underflows = value < SMALLEST_NORMAL_FLOAT && /^[^e]*[1-9]/i.test(lexer.spelling);
        if (underflows || !Number.isFinite(value)) throw lexer.error(`invalid float '${lexer.spelling}'`, at);
        return literal(at, new Float(value));
      }
      case "URL":
        this.linter.checkUrl();
        return literal(at, lexer.spelling);
      case "lookup path": {
        const args = [variable(at, keyOf("__nixPath")), literal(at, lexer.spelling.slice(1, -1) as Bytes)];
        return { kind: "call", at, callee: variable(at, keyOf("__findFile")), args };
      }
      default:
        throw unexpected(lexer);
    }
  }

  private readonly interpolation: Interpolation = () => {
    this.lexer.advance();
    const expression = this.expression();
    if (this.lexer.token !== "}") throw unexpected(this.lexer, "'}'");
    return expression;
  };

  private list(at: number): Expression {
    const items: Expression[] = [];
    for (this.lexer.advance(); !this.accept("]"); ) {
      const item = this.selection(true);
      if (item.kind === "path" && item.text.endsWith(".nix")) this.listed.push(item.text);
      items.push(item);
    }
    return { kind: "list", at, items };
  }

  private set(at: number, recursive: boolean): Expression {
    this.expect("{");
    return setExpression(at, recursive, this.bindings("}"));
  }

  private bindings(closing: Token): Bindings {
    const bindings = noBindings();
    while (!this.accept(closing)) {
      const at = this.lexer.start;
      if (this.accept("inherit")) this.inherit(bindings);
      else this.collector.define(bindings, this.attrPath(), at, this.after("="));
      if (closing !== "end of file" || !this.sees(closing)) this.expect(";");
    }
    return bindings;
  }

  private inherit(bindings: Bindings): void {
    const lexer = this.lexer;
    const source = lexer.token === "(" ? bindings.sources.push(this.primary()) - 1 : undefined;
    while (lexer.token !== ";" && lexer.token !== "end of file") {
      const at = lexer.start;
      const key = this.attrName();
      if (typeof key !== "number") throw lexer.error("dynamic attributes not allowed in inherit", at);
      this.collector.inherit(bindings, {
        key,
        at,
        value: source ?? variable(at, key),
        inherited: source === undefined,
      });
    }
  }

  private attrPath(): AttrPath {
    const path = [this.attrName()];
    while (this.accept(".")) {
      if (path.push(this.attrName()) > MAX_NESTING) throw this.tooDeep();
    }
    return path;
  }

  private attrName(): Key | Expression {
    const lexer = this.lexer;
    let name: Key | Expression = lexer.key;
    if (lexer.token === '"') name = readString(lexer, this.interpolation);
    else if (lexer.token === "${") name = this.interpolation();
    else if (lexer.token !== "identifier" && lexer.token !== "or") throw unexpected(lexer, "an attribute name");
    lexer.advance();
    return typeof name !== "number" && name.kind === "literal" && typeof name.value === "string"
      ? lexer.intern(name.value)
      : name;
  }

  private identifier(): Key {
    const { key, token } = this.lexer;
    if (token !== "identifier") throw unexpected(this.lexer, "an identifier");
    this.lexer.advance();
    return key;
  }

  private after(token: Token): Expression {
    this.expect(token);
    return this.expression();
  }

  private expect(token: Token): void {
    if (!this.accept(token)) throw unexpected(this.lexer, `'${token}'`);
  }

  private accept(token: Token): boolean {
    if (this.lexer.token !== token) return false;
    this.lexer.advance();
    return true;
  }

  private sees(token: Token): boolean {
    return this.lexer.token === token;
  }

  private descend(): void {
    if (++this.nesting > MAX_NESTING) throw this.tooDeep();
  }

  private tooDeep(): unknown {
    return this.lexer.error("syntax error, this expression is nested too deeply", this.lexer.start);
  }
}
