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

/** The first `size` bytes or more, if there are that many, and the stream with those put back. Read it, or `close` it. */
export async function peek(
  stream: ByteStream,
  size: number,
): Promise<{ head: Buffer; whole: ByteStream; close(): Promise<unknown> }> {
  const iterator = stream[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < size) {
    const { done, value } = await iterator.next();
    if (done) break;
    head = Buffer.concat([head, value]);
  }
  async function* whole(): ByteStream {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head, whole: whole(), close: async () => iterator.return?.() };
}
