import type { Bytes } from "../base/bytes.ts";
import { Attrs } from "./attrs.ts";
import { nested } from "./call.ts";
import { evalError, traced } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { during } from "./expect.ts";
import { canonicalPath, lastComponent, unhashedRoot } from "./paths.ts";
import { formatFixed } from "./print/numbers.ts";
import { preview } from "./print/value.ts";
import {
  type ContextElement,
  ContextString,
  contextOf,
  type NixString,
  type StringContext,
  storePathString,
  takeText,
  textOf,
  withContext,
} from "./strings.ts";
import { keyOf } from "./symbols.ts";
import {
  describeType,
  Float,
  force,
  isInt,
  isList,
  isString,
  type Lazy,
  type List,
  NixPath,
  type Value,
} from "./values.ts";

export const TO_STRING = keyOf("__toString");
export const OUT_PATH = keyOf("outPath");
const TYPE = keyOf("type");

export interface Coercion {
  /** Whether a path is copied to the store, or stands for its own text. It is copied unless this is false. */
  readonly copy?: boolean;
  /** Also accepts numbers, Booleans, null and lists, as `toString` does. */
  readonly loose?: boolean;
  /** A step for the trace, should the value be of the wrong type. */
  readonly doing?: string | undefined;
}

export const COPYING: Coercion = { copy: true, loose: false, doing: undefined };
export const NOT_COPYING: Coercion = { copy: false, loose: false, doing: undefined };

export function coerceToString(ev: Evaluator, lazy: Lazy, how: Coercion = COPYING): NixString {
  const value = force(lazy);
  return isString(value) ? value : coerceOther(ev, value, how);
}

function coerceOther(ev: Evaluator, value: Value, how: Coercion): NixString {
  if (value instanceof Attrs) {
    const inner = standIn(ev, value);
    if (inner !== undefined) return isString(inner) ? inner : coerceNested(ev, inner, how);
  } else if (value instanceof NixPath) {
    return how.copy === false ? revealed(ev, value.path) : copyPath(ev, value.path);
  } else if (how.loose) {
    if (value === true) return "1" as Bytes;
    if (value === false || value === null) return "" as Bytes;
    if (isInt(value)) return String(value) as Bytes;
    if (isList(value)) return value.length === 0 ? ("" as Bytes) : joinWords(ev, value, how);
    if (value instanceof Float) return formatFixed(value.value) as Bytes;
  }
  throw during(evalError(`cannot coerce ${describeType(value)} to a string: ${preview(value)}`), how.doing);
}

/** Apart, since a function that can make a closure allocates on every call. */
function coerceNested(ev: Evaluator, value: Value, how: Coercion): NixString {
  return nested(ev, () => coerceOther(ev, value, how));
}

/** What a set turns into where a string is needed, if anything. */
function standIn(ev: Evaluator, attrs: Attrs): Value | undefined {
  const method = attrs.lookup(TO_STRING);
  if (method !== undefined) return ev.call(method, attrs);
  const outPath = attrs.lookup(OUT_PATH);
  return outPath === undefined ? undefined : force(outPath);
}

function joinWords(ev: Evaluator, list: List, how: Coercion): NixString {
  return nested(ev, () => {
    const context: StringContext[] = [];
    let text = "";
    for (let index = 0; index < list.length; index++) {
      const item = force(list[index]!);
      text += takeText(coerceToString(ev, item, how), context);
      if (index < list.length - 1 && !(isList(item) && item.length === 0)) text += " ";
    }
    return withContext(text, context);
  });
}

/** The text of a path, for when an expression can see it. */
export function revealed(ev: Evaluator, path: Bytes): Bytes {
  return path.includes("\0") ? ev.host.revealPath(path) : path;
}

/** The last component of a path. Only the name of a tree's root needs its hash. */
export function revealedName(ev: Evaluator, path: Bytes): Bytes {
  return lastComponent(unhashedRoot(path) === path ? ev.host.revealPath(path) : path);
}

function copyPath(ev: Evaluator, path: Bytes): ContextString {
  let copy = ev.copies.get(path);
  if (!copy) {
    if (path.endsWith(".drv")) throw evalError("file names are not allowed to end in '.drv'");
    copy = storePathString(
      ev.host.copyToStore({ path, followLink: false, name: revealedName(ev, path), method: "nar" }),
    );
    ev.copies.set(path, copy);
  }
  return copy;
}

export function coerceToPath(ev: Evaluator, lazy: Lazy, doing?: string): { path: Bytes; context: ContextElement[] } {
  const value = force(lazy);
  if (value instanceof NixPath) return { path: value.path, context: [] };
  const inner = value instanceof Attrs ? standIn(ev, value) : undefined;
  if (inner !== undefined) return nested(ev, () => coerceToPath(ev, inner, doing));
  const string = coerceToString(ev, value, { copy: false, loose: false, doing });
  const text = textOf(string);
  if (!text.startsWith("/")) throw during(evalError(`string '${text}' doesn't represent an absolute path`), doing);
  return { path: canonicalPath(text), context: contextOf(string) };
}

/** A path that is ready to be read: whatever its context names has been built. */
export function realisePath(ev: Evaluator, lazy: Lazy): Bytes {
  const { path, context } = coerceToPath(ev, lazy);
  try {
    return realise(ev, path, context);
  } catch (error) {
    throw traced(error, `while realising the context of path '${path}'`);
  }
}

/** Builds what `context` names, and gives `text` with the real paths in place of placeholders. */
export function realise(ev: Evaluator, text: Bytes, context: readonly ContextElement[]): Bytes {
  if (context.length === 0) return text;
  const output = context.find((element) => element.kind === "output");
  if (output) {
    const wanted = `${output.path}^${output.output}`;
    if (!ev.settings.get("allow-import-from-derivation")) {
      throw evalError(
        `cannot build '${wanted}' during evaluation because the option 'allow-import-from-derivation' is disabled`,
        { kind: "forbidden" },
      );
    }
    if (ev.settings.get("trace-import-from-derivation")) {
      ev.host.log("warning", `built '${wanted}' during evaluation due to an import from derivation`);
    }
  }
  let result: string = text;
  for (const [placeholder, path] of ev.host.realise(context)) result = result.replaceAll(placeholder, path);
  return result as Bytes;
}

export function isDerivation(value: Value): value is Attrs {
  const type = value instanceof Attrs ? value.lookup(TYPE) : undefined;
  if (type === undefined) return false;
  const name = force(type);
  return (name instanceof ContextString ? name.text : name) === "derivation";
}
