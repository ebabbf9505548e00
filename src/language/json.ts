import { isUtf8 } from "node:buffer";
import { type Bytes, bufferOf, isAscii } from "../base/bytes.ts";
import { Attrs } from "./attrs.ts";
import { nested } from "./call.ts";
import { coerceToString, NOT_COPYING, OUT_PATH, TO_STRING } from "./coerce.ts";
import { whileEvaluatingPart } from "./deep.ts";
import { evalError } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { Closure } from "./functions.ts";
import { formatJsonFloat } from "./print/numbers.ts";
import { type NixString, type StringContext, takeText, withContext } from "./strings.ts";
import { nameOf, orderByName } from "./symbols.ts";
import { describeType, Float, force, isFunction, isList, isString, type Lazy, type List, NixPath } from "./values.ts";

/** Compact JSON. Paths are copied to the store unless `copy` is false. */
export function toJson(ev: Evaluator, root: Lazy, { copy = true }: { readonly copy?: boolean } = {}): NixString {
  const context: StringContext[] = [];

  const convert = (lazy: Lazy): string => {
    const value = force(lazy);
    if (isString(value)) return quoteJson(takeText(value, context));
    if (value instanceof NixPath) return convert(coerceToString(ev, value, { copy }));
    if (value instanceof Float) return formatJsonFloat(value.value);
    if (isList(value)) return nested(ev, () => `[${value.map((_, index) => part(value, value, index)).join()}]`);
    if (value instanceof Attrs) return nested(ev, () => convertSet(value));
    if (!isFunction(value)) return String(value);
    const position = value instanceof Closure ? value.lambda.position : undefined;
    throw evalError(`cannot convert ${describeType(value)} to JSON`, { position });
  };

  const convertSet = (attrs: Attrs): string => {
    if (attrs.lookup(TO_STRING) !== undefined) return convert(coerceToString(ev, attrs, NOT_COPYING));
    const outPath = attrs.lookup(OUT_PATH);
    if (outPath !== undefined) return convert(outPath);
    const member = (index: number): string =>
      `${quoteJson(nameOf(attrs.keys[index]!))}:${part(attrs, attrs.values, index)}`;
    return `{${orderByName(attrs.keys).map(member).join()}}`;
  };

  const part = (whole: Attrs | List, parts: List, index: number): string => {
    try {
      return convert(parts[index]!);
    } catch (error) {
      throw whileEvaluatingPart(error, whole, index);
    }
  };

  return withContext(convert(root), context);
}

/** Bytes above 127 pass through, so the result is UTF-8 again. */
export function quoteJson(text: Bytes): string {
  if (!isAscii(text) && !isUtf8(bufferOf(text))) {
    throw evalError(`JSON serialization error: [json.exception.type_error.316] ${describeBadByte(bufferOf(text))}`);
  }
  return JSON.stringify(text);
}

function describeBadByte(data: Buffer): string {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  const hex = (byte: number): string => `0x${byte.toString(16).toUpperCase().padStart(2, "0")}`;
  for (const [index, byte] of data.entries()) {
    try {
      decoder.decode(Uint8Array.of(byte), { stream: true });
    } catch {
      return `invalid UTF-8 byte at index ${index}: ${hex(byte)}`;
    }
  }
  return `incomplete UTF-8 string; last byte: ${hex(data.at(-1)!)}`;
}
