import type { Bytes } from "../../base/bytes.ts";
import type { Source } from "../source.ts";
import { type Key, nameOf } from "../symbols.ts";
import type { AttrPath, Bindings, Expression, Lambda } from "../syntax/tree.ts";
import { Float } from "../values.ts";
import { printName, printString } from "./literals.ts";
import { formatGeneral } from "./numbers.ts";

/** An expression with all its parentheses, as `nix-instantiate --parse` prints it. Paths need `source`. */
export function printExpression(expression: Expression, source?: Source): Bytes {
  return new ExpressionPrinter(source).print(expression) as Bytes;
}

class ExpressionPrinter {
  constructor(private readonly source?: Source) {}

  readonly print = (node: Expression): string => {
    const { print } = this;
    switch (node.kind) {
      case "literal":
        if (typeof node.value === "string") return printString(node.value);
        return node.value instanceof Float ? formatGeneral(node.value.value) : String(node.value);
      case "path":
        return this.source?.resolve(node.text) ?? node.text;
      case "position":
        return "__curPos";
      case "variable":
        return printKey(node.key);
      case "select":
        return `(${print(node.subject)}).${this.#path(node.path)}${node.fallback ? ` or (${print(node.fallback)})` : ""}`;
      case "has":
        return `((${print(node.subject)}) ? ${this.#path(node.path)})`;
      case "list":
        return `[ ${node.items.map((item) => `(${print(item)}) `).join("")}]`;
      case "set":
        return `${node.recursive ? "rec " : ""}{ ${this.#bindings(node.bindings)}}`;
      case "let":
        return `(let ${this.#bindings(node.bindings)}in ${print(node.body)})`;
      case "with":
        return `(with ${print(node.subject)}; ${print(node.body)})`;
      case "lambda":
        return `(${this.#parameters(node)}: ${print(node.body)})`;
      case "call":
        return `(${[node.callee, ...node.args].map(print).join(" ")})`;
      case "if":
        return `(if ${print(node.condition)} then ${print(node.consequent)} else ${print(node.alternative)})`;
      case "assert":
        return `assert ${print(node.condition)}; ${print(node.body)}`;
      case "not":
        return `(! ${print(node.operand)})`;
      case "binary":
        return `(${print(node.left)} ${node.operator} ${print(node.right)})`;
      case "concatenation":
        return `(${node.parts.map(print).join(" + ")})`;
    }
  };

  #path(path: AttrPath): string {
    return path.map((name) => (typeof name === "number" ? printKey(name) : `"\${${this.print(name)}}"`)).join(".");
  }

  #parameters({ parameter, formals, ellipsis }: Lambda): string {
    const name = parameter === undefined ? [] : [printKey(parameter)];
    if (!formals) return name.join();
    const items = byName(formals).map(
      ({ key, fallback }) => printKey(key) + (fallback ? ` ? ${this.print(fallback)}` : ""),
    );
    return [`{ ${[...items, ...(ellipsis ? ["..."] : [])].join(", ")} }`, ...name].join(" @ ");
  }

  #bindings({ named, dynamic, sources }: Bindings): string {
    const sorted = byName(named);
    const inherit = (from: string, group: typeof named): string[] =>
      group.length === 0 ? [] : [`inherit ${from}${group.map(({ key }) => printKey(key)).join(" ")}`];
    const statements = [
      ...inherit(
        "",
        sorted.filter(({ inherited }) => inherited),
      ),
      ...sources.flatMap((source, index) =>
        inherit(
          `(${this.print(source)}) `,
          sorted.filter(({ value }) => value === index),
        ),
      ),
      ...sorted.flatMap(({ key, value, inherited }) =>
        inherited || typeof value === "number" ? [] : [`${printKey(key)} = ${this.print(value)}`],
      ),
      ...dynamic.map(({ name, value }) => `${this.#path([name])} = ${this.print(value)}`),
    ];
    return statements.map((statement) => `${statement}; `).join("");
  }
}

function printKey(key: Key): string {
  return printName(nameOf(key));
}

function byName<T extends { readonly key: Key }>(items: readonly T[]): T[] {
  return items.toSorted((a, b) => (nameOf(a.key) < nameOf(b.key) ? -1 : 1));
}
