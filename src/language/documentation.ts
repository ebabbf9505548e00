import { type Bytes, toText } from "../base/bytes.ts";
import { Attrs } from "./attrs.ts";
import { FUNCTOR, nested } from "./call.ts";
import type { Position } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { Builtin, Closure } from "./functions.ts";
import { nameOf } from "./symbols.ts";
import type { Value } from "./values.ts";

/** A doc comment, and then nothing but the name that what it describes is bound to. */
const COMMENT_BEFORE = /^\/\*\*((?:(?!\*\/).)*?)\*+\/\s*(?:[\w."'-]+\s*=\s*)?$/s;

/** Markdown about a function. Undefined for any other value. */
export function documentValue(ev: Evaluator, value: Value): string | undefined {
  if (value instanceof Builtin) return documentBuiltin(ev, value.name);
  if (value instanceof Closure) {
    const { name, position } = value.lambda;
    return describe(ev, name === undefined ? "Function" : `Function \`${toText(nameOf(name))}\``, position);
  }
  const functor = value instanceof Attrs ? value.lookup(FUNCTOR) : undefined;
  return functor === undefined ? undefined : nested(ev, () => documentValue(ev, ev.call(functor, value)));
}

/** Markdown about an attribute, if it is known where that is written. */
export function documentAttribute(ev: Evaluator, attrs: Attrs, name: Bytes): string | undefined {
  if (attrs === ev.builtins) return documentBuiltin(ev, name);
  const position = attrs.positionOf(name);
  return position ? describe(ev, `Attribute \`${toText(name)}\``, position) : undefined;
}

function documentBuiltin(ev: Evaluator, name: string): string | undefined {
  const definition = ev.definitions.get(name);
  if (!definition) return undefined;
  const parameters = "parameters" in definition ? definition.parameters : [];
  return `Synopsis: \`${[`builtins.${name}`, ...parameters].join(" ")}\`\n\n${definition.doc}`;
}

function describe(ev: Evaluator, title: string, position: Position): string {
  const heading = `${title}\n  … defined at ${toText(ev.describePosition(position))}`;
  const comment = commentBefore(ev, position);
  return comment ? `${heading}\n\n${comment}` : heading;
}

function commentBefore(ev: Evaluator, position: Position): string | undefined {
  const source = ev.sources.at(position);
  const before = source?.text.slice(0, position - source.start) ?? "";
  const comment = COMMENT_BEFORE.exec(before.slice(before.lastIndexOf("/**")))?.[1];
  if (comment === undefined) return undefined;
  const [first = "", ...others] = toText(comment as Bytes).split(/\r?\n/);
  const indentation = Math.min(...others.filter((line) => line.trim()).map((line) => line.search(/\S/)));
  return [first, ...others.map((line) => line.slice(indentation))].join("\n").trim();
}
