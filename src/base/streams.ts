/** Data of any size. A consumer may keep a chunk, so a producer never reuses one. */
export type ByteStream = AsyncIterable<Uint8Array>;

export async function* streamOf(...chunks: Uint8Array[]): ByteStream {
  yield* chunks;
}

export async function collect(stream: ByteStream): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of stream) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** Passes a stream on, showing each chunk to `observe` first. */
export async function* tap(stream: ByteStream, observe: (chunk: Uint8Array) => void): ByteStream {
  for await (const chunk of stream) {
    observe(chunk);
    yield chunk;
  }
}
