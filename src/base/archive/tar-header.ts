import type { Bytes } from "../bytes.ts";

export interface Header {
  /** The format's own letter or digit. */
  readonly type: string;
  readonly name: Bytes;
  readonly target: Bytes;
  readonly executable: boolean;
  readonly size: number;
  readonly mtime: number;
}

export const BLOCK_SIZE = 512;

/** Where each field starts and ends. */
const FIELDS = {
  name: [0, 100],
  mode: [100, 108],
  size: [124, 136],
  mtime: [136, 148],
  checksum: [148, 156],
  type: [156, 157],
  target: [157, 257],
  magic: [257, 265],
  prefix: [345, 500],
} as const;
type Field = keyof typeof FIELDS;

/** Undefined for the block of zeros that ends an archive. */
export function parseHeader(block: Buffer): Header | undefined {
  if (block.every((byte) => byte === 0)) return undefined;
  const whole = block.toString("latin1");
  const text = (field: Field): Bytes => whole.slice(...FIELDS[field]).split("\0", 1)[0] as Bytes;
  const number = (field: Field): number =>
    block[FIELDS[field][0]]! & 0x80
      ? binaryNumber(block.subarray(...FIELDS[field]))
      : Number.parseInt(text(field), 8) || 0;
  if (!checksumsOf(block).includes(number("checksum"))) throw new Error("a header does not match its checksum");

  // GNU's format, whose magic ends in two spaces, keeps other things there.
  const prefix = /^ustar(?! {2}$)/.test(text("magic")) ? text("prefix") : "";
  return {
    type: text("type"),
    name: (prefix ? `${prefix}/${text("name")}` : text("name")) as Bytes,
    target: text("target"),
    executable: (number("mode") & 0o100) !== 0,
    size: checkedSize(number("size")),
    mtime: number("mtime"),
  };
}

/** The records of a pax header, each `<its own length> <key>=<value>` and a newline. */
export function parseExtendedHeader(data: Bytes): Partial<Header> {
  const header: { -readonly [Key in keyof Header]?: Header[Key] } = {};
  for (let at = 0; at < data.length && data[at] !== "\0"; ) {
    const length = Number.parseInt(data.slice(at, at + 20), 10);
    const [, key, value] = (length > 0 && /^\d+ ([^=]+)=(.*)\n$/s.exec(data.slice(at, at + length))) || [];
    if (key === undefined) throw new Error("an extended header is malformed");
    at += length;
    if (key.startsWith("GNU.sparse.")) header.type = "S";
    else if (!value) continue;
    else if (key === "path") header.name = value as Bytes;
    else if (key === "linkpath") header.target = value as Bytes;
    else if (key === "size") header.size = checkedSize(Number(value));
    else if (key === "mtime") header.mtime = Number.parseInt(value, 10) || 0;
  }
  return header;
}

/** Big-endian two's complement, after the bit that marks it. */
function binaryNumber(field: Buffer): number {
  return Number(BigInt.asIntN(field.length * 8 - 1, BigInt(`0x${field.toString("hex")}`)));
}

/** The sum of the bytes, with the checksum's own as spaces. Some old programs took the bytes as signed. */
function checksumsOf(block: Buffer): number[] {
  const [start, end] = FIELDS.checksum;
  let [sum, high] = [0, 0];
  for (let at = 0; at < BLOCK_SIZE; at++) {
    const byte = at >= start && at < end ? 0x20 : block[at]!;
    sum += byte;
    high += byte >> 7;
  }
  return [sum, sum - high * 0x100];
}

function checkedSize(size: number): number {
  if (Number.isSafeInteger(size) && size >= 0) return size;
  throw new Error("an entry's size is out of range");
}
