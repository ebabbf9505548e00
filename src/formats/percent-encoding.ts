import { type Bytes, toBytes, toText } from "../base/bytes.ts";
import { formatError } from "../base/errors.ts";

/** Escapes all but letters, digits, `-._~` and the characters of `keep`. */
export function percentEncode(text: string, keep = ""): string {
  return toBytes(text).replace(/[^\w\-.~]/g, (byte) =>
    keep.includes(byte) ? byte : `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
}

export function percentDecode(text: string): string {
  if (!text.includes("%")) return text;
  if (/%(?![0-9a-f]{2})/i.test(text)) throw formatError(`invalid URI parameter '${text}': '%' must be written '%25'`);
  const decode = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return toText(toBytes(text).replace(/%(..)/g, decode) as Bytes);
}
