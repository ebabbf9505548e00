import { createHash, hash as hashAtOnce } from "node:crypto";
import { blake3 } from "@noble/hashes/blake3.js";
import { md5, sha1 } from "@noble/hashes/legacy.js";
import { type Bytes, osPath } from "../base/bytes.ts";
import type { ByteStream } from "../base/streams.ts";
import { type Hash, type HashAlgorithm, makeHash } from "./hash.ts";

const SCRATCH_SIZE = 1 << 16;
let scratch: Buffer | undefined;

interface Engine {
  update(data: Uint8Array): unknown;
  digest(): Uint8Array;
}

/** Hashes and counts data that arrives in pieces. */
export class Hasher {
  size = 0;
  readonly #algorithm: HashAlgorithm;
  readonly #engine: Engine;

  constructor(algorithm: HashAlgorithm) {
    this.#algorithm = algorithm;
    this.#engine = engineFor(algorithm);
  }

  update(data: Uint8Array): this {
    this.size += data.length;
    this.#engine.update(data);
    return this;
  }

  finish(): Hash {
    return makeHash(this.#algorithm, this.#engine.digest());
  }
}

export function hashData(algorithm: HashAlgorithm, data: Uint8Array): Hash {
  return new Hasher(algorithm).update(data).finish();
}

export function hashBytes(algorithm: HashAlgorithm, bytes: Bytes): Hash {
  // Evaluation hashes thousands of short strings, where setting up a Hasher would cost more than hashing.
  if (algorithm === "sha256") return `sha256:${hashAtOnce("sha256", dataOf(bytes), "hex")}` as Hash;
  return hashData(algorithm, Buffer.from(bytes, "latin1"));
}

export async function hashStream(algorithm: HashAlgorithm, stream: ByteStream): Promise<{ hash: Hash; size: number }> {
  const hasher = new Hasher(algorithm);
  for await (const chunk of stream) hasher.update(chunk);
  return { hash: hasher.finish(), size: hasher.size };
}

/** Looking through a long string for bytes that are not ASCII costs more than copying it. */
function dataOf(bytes: Bytes): string | Buffer {
  if (bytes.length < 256 || bytes.length > SCRATCH_SIZE) return osPath(bytes);
  scratch ??= Buffer.allocUnsafeSlow(SCRATCH_SIZE);
  return scratch.subarray(0, scratch.write(bytes, "latin1"));
}

function engineFor(algorithm: HashAlgorithm): Engine {
  if (algorithm === "blake3") return blake3.create();
  try {
    return createHash(algorithm);
  } catch (error) {
    // OpenSSL withholds these two in FIPS mode.
    if (algorithm === "md5") return md5.create();
    if (algorithm === "sha1") return sha1.create();
    throw error;
  }
}
