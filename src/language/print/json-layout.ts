import type { Bytes } from "../../base/bytes.ts";

/** Lays out compact JSON with one element on each line. It is not parsed, so large integers stay exact. */
export function indentJson(json: Bytes): Bytes {
  let depth = 0;
  const lineBreak = (): string => `\n${"  ".repeat(depth)}`;
  return json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\[\]|\{\}|[[\]{},:]/g, (token) => {
    if (token.length > 1) return token;
    if (token === ":") return ": ";
    const closes = token === "]" || token === "}";
    if (token !== ",") depth += closes ? -1 : 1;
    return closes ? lineBreak() + token : token + lineBreak();
  }) as Bytes;
}
