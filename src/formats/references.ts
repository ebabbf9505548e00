import { BASE32_ALPHABET } from "./base32.ts";
import { HASH_PART_LENGTH, hashPartOf, type StorePath } from "./store-path.ts";

const IN_ALPHABET = new Uint8Array(256);
for (const byte of Buffer.from(BASE32_ALPHABET)) IN_ALPHABET[byte] = 1;

const OVERLAP = HASH_PART_LENGTH - 1;
const NOTHING: Buffer = Buffer.alloc(0);

/** Finds which of some store paths are mentioned, by hash part, in data that arrives in pieces. */
export class ReferenceScanner {
  readonly found = new Set<StorePath>();
  readonly #candidates: ReadonlyMap<string, StorePath>;
  #tail = NOTHING;

  constructor(candidates: Iterable<StorePath>) {
    this.#candidates = new Map([...candidates].map((path) => [hashPartOf(path), path]));
  }

  update(chunk: Uint8Array): void {
    const data = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
    const seam = Buffer.concat([this.#tail, data.subarray(0, OVERLAP)]);
    this.#search(seam);
    this.#search(data);
    this.#tail = (data.length > OVERLAP ? data : seam).subarray(-OVERLAP);
  }

  #search(data: Buffer): void {
    forEachHashPart(data, (hashPart) => {
      const path = this.#candidates.get(hashPart);
      if (path) this.found.add(path);
    });
  }
}

/** Replaces hash parts by others of the same length, in data that arrives in pieces. */
export class HashPartRewriter {
  readonly #replacements: ReadonlyMap<string, string>;
  #held = NOTHING;

  constructor(replacements: ReadonlyMap<string, string>) {
    this.#replacements = replacements;
  }

  /** Holds back the end of the chunk, where a hash part may have begun. */
  update(chunk: Uint8Array): Buffer {
    const data = Buffer.concat([this.#held, chunk]);
    let rewritten = 0;
    forEachHashPart(data, (hashPart, at) => {
      const replacement = at >= rewritten ? this.#replacements.get(hashPart) : undefined;
      if (replacement !== undefined) rewritten = at + data.write(replacement, at, "latin1");
    });
    const settled = Math.max(rewritten, data.length - OVERLAP);
    this.#held = data.subarray(settled);
    return data.subarray(0, settled);
  }

  finish(): Buffer {
    return this.#held;
  }
}

export async function* rewriteHashParts(
  stream: AsyncIterable<Uint8Array>,
  replacements: ReadonlyMap<string, string>,
): AsyncIterable<Uint8Array> {
  const rewriter = new HashPartRewriter(replacements);
  for await (const chunk of stream) yield rewriter.update(chunk);
  yield rewriter.finish();
}

/** The replacements that turn each mention of a key into one of its value. */
export function byHashPart(moves: ReadonlyMap<StorePath, StorePath>): Map<string, string> {
  return new Map([...moves].map(([from, to]) => [hashPartOf(from), hashPartOf(to)]));
}

/** The replacement under which a path's own hash part does not count towards its content address. */
export function blanking(path: StorePath): Map<string, string> {
  return new Map([[hashPartOf(path), "\0".repeat(HASH_PART_LENGTH)]]);
}

/** Checks each window from its end, so that one byte outside the alphabet skips up to 32. */
function forEachHashPart(data: Buffer, visit: (hashPart: string, at: number) => void): void {
  for (let start = 0; start + HASH_PART_LENGTH <= data.length; ) {
    let at = start + OVERLAP;
    while (at >= start && IN_ALPHABET[data[at]!]) at--;
    if (at < start) visit(data.toString("latin1", start, start + HASH_PART_LENGTH), start);
    start = Math.max(at, start) + 1;
  }
}
