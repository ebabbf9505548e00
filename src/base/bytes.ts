import { isUtf8 } from "node:buffer";

/**
 * A string of bytes, one per UTF-16 code unit (latin1).
 *
 * Nix strings, derivations and the names inside a source tree are bytes. Every other string in Firn is
 * text, in which a byte that is not UTF-8 stands as a lone surrogate, so that converting loses nothing.
 */
export type Bytes = string & { readonly __brand: "Bytes" };

const NOT_ASCII = /[\u0080-\uffff]/;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const ESCAPE_BASE = 0xdc00;

export function isAscii(value: string): boolean {
  return !NOT_ASCII.test(value);
}

export function toBytes(text: string): Bytes {
  return isAscii(text) ? (text as Bytes) : bytesOf(encodeText(text));
}

export function toText(bytes: Bytes): string {
  return isAscii(bytes) ? bytes : decodeText(bufferOf(bytes));
}

export function bytesOf(data: Uint8Array): Bytes {
  return Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString("latin1") as Bytes;
}

export function bufferOf(bytes: Bytes): Buffer {
  return Buffer.from(bytes, "latin1");
}

/** A path in the form that `node:fs` passes to the kernel unchanged. */
export function osPath(path: Bytes): string | Buffer {
  return isAscii(path) ? path : bufferOf(path);
}

/** UTF-8, with escaped bytes restored. */
export function encodeText(text: string): Buffer {
  if (!ESCAPED_BYTE.test(text)) return Buffer.from(text);
  const parts = text.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, index) => (index % 2 === 0 ? Buffer.from(part) : Buffer.of(part.charCodeAt(0) - ESCAPE_BASE))),
  );
}

/** The inverse of `encodeText`, for any input. */
export function decodeText(data: Buffer): string {
  if (isUtf8(data)) return data.toString();
  let text = "";
  for (let at = 0; at < data.length; ) {
    const first = data.readUInt8(at);
    const sequence = data.subarray(at, at + sequenceLength(first));
    const valid = isUtf8(sequence);
    text += valid ? sequence.toString() : String.fromCharCode(ESCAPE_BASE + first);
    at += valid ? sequence.length : 1;
  }
  return text;
}

function sequenceLength(first: number): number {
  if (first < 0xc0) return 1;
  if (first < 0xe0) return 2;
  return first < 0xf0 ? 3 : 4;
}
