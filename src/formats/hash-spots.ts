import type { Bytes } from "../base/bytes.ts";
import { algorithmOf, type Hash, printHash, zeroHash } from "./hash.ts";

/** A place in a source file where a hash is written. */
export interface HashSpot {
  readonly start: number;
  readonly line: number;
  readonly written: string;
  /** The other hash, spelled the same way. */
  readonly replacement: string;
}

/** `lib.fakeHash` and its kin, or an empty string, as the value of a hash attribute. */
const PLACEHOLDER =
  /(?<=\b(?:\w*[hH]ash|\w*[sS]ha(?:256|512))\s*=\s*)(?:(?:[\w-]+\.)*fake(?:Hash|Sha256|Sha512)\b|"")/g;
const NOT_A_USE = /^\s*#|\s#\s|\bfake(?:Hash|Sha256|Sha512)\s*=\s*"?(?:sha\d+-)?$/;

/** Finds `hash` in any encoding, outside comments, and says how `other` would be written in its place. */
export function findHash(text: Bytes, hash: Hash, other: Hash): HashSpot[] {
  const literals = (["base16", "nix32", "base64"] as const).flatMap((format) => {
    const digest = printHash(hash, format).replaceAll("+", "\\+");
    const pattern = new RegExp(`(?<![\\w+/])${digest}(?![\\w+/])`, format === "base16" ? "gi" : "g");
    return spotsOf(text, pattern, printHash(other, format));
  });
  if (hash !== zeroHash(algorithmOf(hash))) return literals;
  return [...literals, ...spotsOf(text, PLACEHOLDER, `"${printHash(other, "sri")}"`)];
}

function spotsOf(text: string, pattern: RegExp, replacement: string): HashSpot[] {
  return [...text.matchAll(pattern)].flatMap(({ 0: written, index: start }) => {
    const lines = text.slice(0, start).split("\n");
    return NOT_A_USE.test(lines.at(-1) ?? "") ? [] : [{ start, line: lines.length, written, replacement }];
  });
}
