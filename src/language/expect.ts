import type { Bytes } from "../base/bytes.ts";
import { suggest } from "../base/suggest.ts";
import { Attrs } from "./attrs.ts";
import { FUNCTOR } from "./call.ts";
import { evalError, type NixError, type Position, traced } from "./errors.ts";
import { printName } from "./print/literals.ts";
import { preview } from "./print/value.ts";
import { type ContextElement, contextOf, type NixString, textOf } from "./strings.ts";
import { type Key, nameOf } from "./symbols.ts";
import {
  describeType,
  force,
  type Int,
  isFunction,
  isInt,
  isList,
  isString,
  type Lazy,
  type List,
  type Value,
} from "./values.ts";

// Each of these forces a value and checks its type. `doing` becomes a step in the trace when the type is wrong.

export function expectAttrs(lazy: Lazy, doing?: string): Attrs {
  const value = force(lazy);
  return value instanceof Attrs ? value : mismatch("a set", value, doing);
}

export function expectList(lazy: Lazy, doing?: string): List {
  const value = force(lazy);
  return isList(value) ? value : mismatch("a list", value, doing);
}

export function expectBool(lazy: Lazy, doing?: string): boolean {
  const value = force(lazy);
  return typeof value === "boolean" ? value : mismatch("a Boolean", value, doing);
}

export function expectInt(lazy: Lazy, doing?: string): Int {
  const value = force(lazy);
  return isInt(value) ? value : mismatch("an integer", value, doing);
}

/** A set with `__functor` counts. */
export function expectFunction(lazy: Lazy, doing?: string): Value {
  const value = force(lazy);
  const callable = isFunction(value) || (value instanceof Attrs && value.lookup(FUNCTOR) !== undefined);
  return callable ? value : mismatch("a function", value, doing);
}

export function expectString(lazy: Lazy, doing?: string): NixString {
  const value = force(lazy);
  return isString(value) ? value : mismatch("a string", value, doing);
}

/** Drops the context. */
export function expectText(lazy: Lazy, doing?: string): Bytes {
  return textOf(expectString(lazy, doing));
}

/** Refuses a string that has a context. */
export function expectPlainText(lazy: Lazy, doing?: string): Bytes {
  const string = expectString(lazy, doing);
  if (typeof string === "string") return string;
  const example = displayElement(contextOf(string)[0]!);
  throw during(
    evalError(`the string '${string.text}' is not allowed to refer to a store path (such as '${example}')`),
    doing,
  );
}

/** The attribute, unforced. */
export function expectAttribute(attrs: Attrs, key: Key): Lazy {
  const found = attrs.lookup(key);
  if (found === undefined) throw missingAttribute(attrs, nameOf(key));
  return found;
}

export function missingAttribute(attrs: Attrs, name: Bytes, position?: Position): NixError {
  return evalError(`attribute '${printName(name)}' missing`, {
    position,
    suggestions: suggest(name, attrs.keys.map(nameOf)),
  });
}

export function typeError(expected: string, found: Value, position?: Position): NixError {
  return evalError(`expected ${expected} but found ${describeType(found)}: ${preview(found)}`, { position });
}

export function during(error: NixError, doing: string | undefined): unknown {
  return doing === undefined ? error : traced(error, doing);
}

function mismatch(expected: string, found: Value, doing: string | undefined): never {
  throw during(typeError(expected, found), doing);
}

function displayElement(element: ContextElement): string {
  if (element.kind === "output") return `${element.path}^${element.output}`;
  return element.kind === "derivation" ? `${element.path} (deep)` : element.path;
}
