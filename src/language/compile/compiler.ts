import { Attrs } from "../attrs.ts";
import type { Position } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { Closure } from "../functions.ts";
import { positionValue } from "../positions.ts";
import type { Source } from "../source.ts";
import type { Expression } from "../syntax/tree.ts";
import { force, type Lazy, type List, NixPath, peek } from "../values.ts";
import { compileCall, compileLambda } from "./calls.ts";
import { compileConcatenation } from "./concatenation.ts";
import { compileAssert, compileBinary, compileIf, compileNot } from "./operators.ts";
import { compileHas, compileSelect } from "./selection.ts";
import { compileLet, compileSet } from "./sets.ts";
import { type Code, delayAll, Site } from "./site.ts";
import { compileVariable, compileWith } from "./variables.ts";

const EMPTY_LIST: List = [];

/** Turns the expressions of one source into closures. */
export class Compiler {
  constructor(
    readonly ev: Evaluator,
    readonly source: Source,
  ) {}

  positionOf(node: { readonly at: number }): Position {
    return this.source.start + node.at;
  }

  compile(node: Expression): Code {
    const constant = this.constantOf(node);
    if (constant !== undefined) return constantCode(constant);
    switch (node.kind) {
      case "variable":
        return compileVariable(this, node);
      case "select":
        return compileSelect(this, node);
      case "call":
        return compileCall(this, node);
      case "set":
        return compileSet(this, node);
      case "let":
        return compileLet(this, node);
      case "with":
        return compileWith(this, node);
      case "if":
        return compileIf(this, node);
      case "assert":
        return compileAssert(this, node);
      case "not":
        return compileNot(this, node.operand);
      case "binary":
        return compileBinary(this, node);
      case "has":
        return compileHas(this, node.subject, node.path);
      case "concatenation":
        return compileConcatenation(this, node);
      case "lambda":
        return closureCode(compileLambda(this, node));
      case "list":
        return listCode(node.items.map((item) => this.site(item)));
      default:
        return constantCode(positionValue(this.ev, this.positionOf(node)));
    }
  }

  /** Prepares an expression for `delay`. */
  site(node: Expression): Site {
    const site = new Site(this, node);
    if (node.kind === "variable" && node.binder === "frame") {
      site.depth = node.depth;
      site.slot = node.slot;
    } else if (node.kind === "lambda") {
      site.lambda = compileLambda(this, node);
    } else if (node.kind !== "select") {
      site.constant = this.constantOf(node);
    }
    return site;
  }

  /** The value of an expression that is the same in every frame, where that is plain to see. */
  constantOf(node: Expression): Lazy | undefined {
    switch (node.kind) {
      case "literal":
        return node.value;
      case "path":
        return new NixPath(this.source.resolve(node.text));
      case "list":
        return node.items.length === 0 ? EMPTY_LIST : undefined;
      case "variable":
        return node.binder === "global" ? this.ev.globals.get(node.key) : undefined;
      case "select": {
        const [name] = node.path;
        if (node.subject.kind !== "variable" || node.path.length > 1 || typeof name !== "number") return undefined;
        const subject = peek(this.constantOf(node.subject) ?? null);
        return subject instanceof Attrs ? subject.lookup(name) : undefined;
      }
      default:
        return undefined;
    }
  }
}

// Closures are made in functions of their own, so that each keeps alive only what it uses.

function constantCode(constant: Lazy): Code {
  const value = peek(constant);
  return value === undefined ? () => force(constant) : () => value;
}

function closureCode(lambda: Closure["lambda"]): Code {
  return (env) => new Closure(lambda, env);
}

function listCode(items: readonly Site[]): Code {
  return (env) => delayAll(items, env);
}
