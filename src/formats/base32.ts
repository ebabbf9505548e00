import { formatError } from "../base/errors.ts";

/** Nix's own base 32 leaves out e, o, u and t, and starts from the last byte. */
export const BASE32_ALPHABET = "0123456789abcdfghijklmnpqrsvwxyz";

export function base32Length(byteCount: number): number {
  return Math.ceil((byteCount * 8) / 5);
}

export function encodeBase32(data: Uint8Array): string {
  const codes = new Array<number>(base32Length(data.length));
  for (let digit = 0, bit = (codes.length - 1) * 5; bit >= 0; digit++, bit -= 5) {
    const at = bit >> 3;
    const window = data[at]! | (at + 1 < data.length ? data[at + 1]! << 8 : 0);
    codes[digit] = BASE32_ALPHABET.charCodeAt((window >> (bit & 7)) & 31);
  }
  return String.fromCharCode(...codes);
}

export function decodeBase32(text: string): Buffer {
  const size = Math.floor((text.length * 5) / 8);
  // Two spare bytes catch the bits that do not fit.
  const data = Buffer.alloc(size + 2);
  for (let at = 0, bit = (text.length - 1) * 5; bit >= 0; at++, bit -= 5) {
    const digit = BASE32_ALPHABET.indexOf(text[at]!);
    if (digit < 0) throw formatError(`invalid character in Nix32 (Nix's Base32 variation) string: '${text[at]}'`);
    data[bit >> 3]! |= digit << (bit & 7);
    data[(bit >> 3) + 1]! |= digit >> (8 - (bit & 7));
  }
  if (data.readUInt16LE(size) !== 0) throw formatError(`invalid base-32 hash '${text}'`);
  return data.subarray(0, size);
}
