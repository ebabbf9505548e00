import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import { Attrs } from "../../language/attrs.ts";
import { documentAttribute, documentValue } from "../../language/documentation.ts";
import { expectAttrs } from "../../language/expect.ts";
import { printName } from "../../language/print/literals.ts";
import { printValue } from "../../language/print/value.ts";
import { textOf } from "../../language/strings.ts";
import { nameOf } from "../../language/symbols.ts";
import type { Form } from "../../language/syntax/parser.ts";
import { describeType, isString, type Value } from "../../language/values.ts";
import type { Scope } from "../thread/scope.ts";

/** Queries for `nix repl` and the debugger. Some have effects, so neither uses the evaluation cache. */
export const replQueries = {
  classifyInput: ({ prompt }: Scope, _: Value, text: string): Form | "incomplete" => prompt.classify(text),

  /** Makes the attributes of a set variables, and gives their names as they would be typed. */
  defineVariables({ prompt }: Scope, value: Value): string[] {
    const attrs = expectAttrs(value, "while evaluating an attribute set to be merged in the global scope");
    prompt.define(attrs);
    return attrs.names().map((name) => toText(printName(name) as Bytes));
  },

  variableNames: ({ prompt, evaluator }: Scope): string[] =>
    [...prompt.variables.keys, ...evaluator.globals.keys()].map((key) => toText(nameOf(key))),

  /** One level of the value or, with `whole`, all of it and a string without its quotes. */
  display({ evaluator }: Scope, value: Value, { whole, colors }: { whole: boolean; colors: boolean }): string {
    if (whole && isString(value)) return toText(textOf(value));
    const maxDepth = whole ? Infinity : 1;
    return toText(printValue(evaluator, value, { force: true, derivationPaths: true, indent: 2, maxDepth, colors }));
  },

  describeType: (_: Scope, value: Value): string => describeType(value),

  /** Of the value or, given a name, of that attribute of it. */
  documentation({ evaluator }: Scope, value: Value, name: string | null): string | null {
    if (name === null) return documentValue(evaluator, value) ?? null;
    return (value instanceof Attrs && documentAttribute(evaluator, value, toBytes(name))) || null;
  },

  /** Moves the debugger to a step of its backtrace, and lists the variables there. */
  visitStep({ prompt, evaluator }: Scope, _: Value, index: number): { kind: string; names: string[] }[] {
    prompt.step = index;
    const variables = evaluator.debugger?.variables(index) ?? [];
    return variables.map(({ kind, attrs }) => ({ kind, names: attrs.names().map(toText) }));
  },
};
