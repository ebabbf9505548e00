import { isKeyword } from "../syntax/lexer.ts";

const ESCAPES: Partial<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** A string as Nix source. */
export function printString(text: string): string {
  return `"${text.replace(/["\\\n\r\t]|\$(?=\{)/g, (special) => ESCAPES[special] ?? `\\${special}`)}"`;
}

/** An attribute's name, in quotes if it needs them. */
export function printName(name: string): string {
  return /^[A-Za-z_][\w'-]*$/.test(name) && (name === "or" || !isKeyword(name)) ? name : printString(name);
}

/** `«text»`, in bytes. */
export function inGuillemets(text: string): string {
  return `\xc2\xab${text}\xc2\xbb`;
}
