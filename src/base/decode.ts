import { decodeText } from "./bytes.ts";
import { formatError } from "./errors.ts";

const CONFLICT_MARKERS = [/^<{7}( |$)/, /^={7}$/, /^>{7}( |$)/];

/**
 * The text of a file as an editor or shell may have saved it: UTF-8 or UTF-16, with or without a byte-order mark,
 * and with any line ends. `name` is what an error calls it.
 */
export function decodeUserFile(data: Uint8Array, name: string): string {
  const text = toUtf8(data, name).replace(/\r\n?/g, "\n");
  const conflict = conflictLine(text);
  if (conflict === undefined) return text;
  throw formatError(`'${name}' contains merge-conflict markers, from line ${conflict}`, {
    hint: "Keep one side of each conflict, and delete the lines of '<<<<<<<', '=======' and '>>>>>>>'.",
  });
}

/** The line on which an unresolved merge conflict starts. */
function conflictLine(text: string): number | undefined {
  if (!text.includes("<<<<<<<")) return undefined;
  const found: number[] = [];
  for (const [index, line] of text.split("\n").entries()) {
    if (CONFLICT_MARKERS[found.length]?.test(line)) found.push(index + 1);
  }
  return found.length === CONFLICT_MARKERS.length ? found[0] : undefined;
}

type Encoding = "UTF-8" | "UTF-16LE" | "UTF-16BE" | "UTF-32";

/** Goes by the byte-order mark, or else by the zero bytes that ASCII has in a wide encoding. */
function encodingOf(data: Uint8Array): Encoding {
  const [a, b, c, d] = data;
  if ((a !== 0 && c === 0 && d === 0 && (b === 0 || b === 0xfe)) || (a === 0 && b === 0 && d)) return "UTF-32";
  if ((a === 0xff && b === 0xfe) || (a && b === 0)) return "UTF-16LE";
  return (a === 0xfe && b === 0xff) || (a === 0 && b) ? "UTF-16BE" : "UTF-8";
}

function toUtf8(data: Uint8Array, name: string): string {
  const encoding = encodingOf(data);
  const hint = "Save it as UTF-8.";
  if (encoding === "UTF-32") throw formatError(`'${name}' is UTF-32 or not text at all`, { hint });
  const copy = Buffer.from(data);
  if (encoding === "UTF-8") return withoutMark(decodeText(copy));
  if (copy.length % 2 !== 0)
    throw formatError(`'${name}' looks like ${encoding}, but ends in half a character`, { hint });
  return withoutMark((encoding === "UTF-16BE" ? copy.swap16() : copy).toString("utf16le"));
}

function withoutMark(text: string): string {
  return text.replace(/^\ufeff+/, "");
}
