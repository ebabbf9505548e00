import { formatError } from "../base/errors.ts";

/** Nix's own base 32 leaves out e, o, u and t, and starts from the last byte. */
export const BASE32_ALPHABET = "0123456789abcdfghijklmnpqrsvwxyz";

export function base32Length(byteCount: number): number {
  return Math.ceil((byteCount * 8) / 5);
}

export function encodeBase32(data: Uint8Array): string {
  const codes: number[] = [];
  for (let bit = (base32Length(data.length) - 1) * 5; bit >= 0; bit -= 5) {
    const at = bit >> 3;
    const window = data[at]! | (at + 1 < data.length ? data[at + 1]! << 8 : 0);
    codes.push(BASE32_ALPHABET.charCodeAt((window >> (bit & 7)) & 31));
  }
  return String.fromCharCode(...codes);
}

export function decodeBase32(text: string): Buffer {
  const size = Math.floor((text.length * 5) / 8);
  let value = 0n;
  for (const character of text) {
    const digit = BASE32_ALPHABET.indexOf(character);
    if (digit < 0) throw formatError(`invalid character in Nix32 (Nix's Base32 variation) string: '${character}'`);
    value = (value << 5n) | BigInt(digit);
  }
  if (value >> BigInt(size * 8) !== 0n) throw formatError(`invalid base-32 hash '${text}'`);
  return Buffer.from(value.toString(16).padStart(size * 2, "0"), "hex").reverse();
}
