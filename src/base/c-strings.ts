import { koffi } from "./libc.ts";

/** A C array of strings. The pointers and the strings are one block, so that none is freed before the list. */
export function cStringArray(strings: readonly Uint8Array[]): BigUint64Array {
  let offset = (strings.length + 1) * BigUint64Array.BYTES_PER_ELEMENT;
  const block = Buffer.allocUnsafeSlow(strings.reduce((size, { length }) => size + length + 1, offset)).fill(0);
  const pointers = new BigUint64Array(block.buffer, 0, strings.length + 1);
  const start = koffi().address(block);
  for (const [index, string] of strings.entries()) {
    pointers[index] = start + BigInt(offset);
    block.set(string, offset);
    offset += string.length + 1;
  }
  return pointers;
}
