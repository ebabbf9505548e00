import type { ByteStream } from "../streams.ts";

export interface Step {
  readonly input: Uint8Array;
  readonly output: Uint8Array;
  /** No input follows this. */
  readonly last: boolean;
  /** Worth handing to another thread. */
  readonly large: boolean;
}

export interface Progress {
  readonly read: number;
  readonly written: number;
  /** All output has been written. Only ever true in a `last` step. */
  readonly done: boolean;
}

/** One stream's worth of a C library's state. */
export interface Codec {
  /** Throws if the data is damaged, or if a `last` step can neither finish nor make progress. */
  step(step: Step): Promise<Progress>;
  close(): void;
}

const FIRST_OUTPUT_SIZE = 4000;
const MAX_OUTPUT_SIZE = 1 << 20;
const LARGE = 1 << 15;
const BATCH_SIZE = 1 << 18;

/** Passes a stream through a codec, which works on the next piece while the consumer has the last one. */
export function runCodec(open: () => Codec, data: ByteStream): ByteStream {
  return readAhead(transcode(open, data));
}

async function* transcode(open: () => Codec, data: ByteStream): ByteStream {
  const codec = open();
  // Most streams are tiny, so the buffer starts small and grows with use.
  let output = Buffer.allocUnsafe(FIRST_OUTPUT_SIZE);
  let filled = 0;
  try {
    for await (const { batch, last } of batches(data)) {
      for (let input = batch; input.length > 0 || last; ) {
        const large = output.length >= LARGE || input.length >= LARGE;
        const { read, written, done } = await codec.step({ input, output: output.subarray(filled), last, large });
        input = input.subarray(read);
        filled += written;
        if (done) break;
        if (filled < output.length) continue;
        yield output;
        output = Buffer.allocUnsafe(Math.min(output.length * 8, MAX_OUTPUT_SIZE));
        filled = 0;
      }
    }
    if (filled > 0) yield output.subarray(0, filled);
  } finally {
    codec.close();
  }
}

/** Joins small chunks, since each step costs a call into C and perhaps two thread switches. */
async function* batches(data: ByteStream): AsyncIterable<{ batch: Uint8Array; last: boolean }> {
  let chunks: Uint8Array[] = [];
  let size = 0;
  const joined = (): Uint8Array => (chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks));
  for await (const chunk of data) {
    chunks.push(chunk);
    size += chunk.length;
    if (size < BATCH_SIZE) continue;
    yield { batch: joined(), last: false };
    chunks = [];
    size = 0;
  }
  yield { batch: joined(), last: true };
}

async function* readAhead(stream: ByteStream): ByteStream {
  const iterator = stream[Symbol.asyncIterator]();
  try {
    for (let next = await iterator.next(); !next.done; ) {
      const pending = iterator.next();
      pending.catch(() => {});
      yield next.value;
      next = await pending;
    }
  } finally {
    // Not awaited: the read in flight may be waiting for a source that has stalled.
    iterator.return?.().catch(() => {});
  }
}
