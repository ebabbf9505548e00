import { setImmediate as nextTurn } from "node:timers/promises";
import type { ByteStream } from "./streams.ts";

const SLICE_MS = 20;

/**
 * For long synchronous work. Awaiting the returned function now and then lets signals, sockets and the
 * display have their turn, and throws once `signal` is aborted.
 */
export function pacer(signal: AbortSignal): () => Promise<void> {
  let due = Date.now() + SLICE_MS;
  return async () => {
    if (Date.now() >= due) {
      await nextTurn();
      due = Date.now() + SLICE_MS;
    }
    signal.throwIfAborted();
  };
}

/** Turns synchronously produced chunks into a stream that does not hog the thread. */
export async function* paced(chunks: Iterable<Uint8Array>, signal: AbortSignal): ByteStream {
  const pause = pacer(signal);
  for (const chunk of chunks) {
    yield chunk;
    await pause();
  }
}
