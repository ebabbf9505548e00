import { on } from "node:events";
import { Worker } from "node:worker_threads";
import { type ErrorReport, FirnError } from "../../base/errors.ts";
import { packageFile } from "../../base/package.ts";
import type { ByteStream } from "../../base/streams.ts";
import type { RestoreOptions } from "./restore.ts";

export interface Assignment {
  readonly target: string;
  readonly options: RestoreOptions;
  /** Shared between the threads, so that an archive of any size makes no garbage. */
  readonly ring: Uint8Array;
}

/** The next stretch of the archive, by its place in the ring. Each request gets one reply. */
export type Request = { readonly start: number; readonly end: number } | "end";
export type Reply = ErrorReport | undefined;

const SLOT_SIZE = 1 << 19;
const SLOTS = 8;

/** `restoreNar`, with another thread creating the files while this one downloads, hashes and registers. */
export async function restoreNarAside(nar: ByteStream, target: string, options: RestoreOptions): Promise<void> {
  const ring = new Uint8Array(new SharedArrayBuffer(SLOTS * SLOT_SIZE));
  const workerData: Assignment = { target, options, ring };
  const worker = new Worker(packageFile("dist/restore-thread.js"), { workerData, execArgv: [] });
  const replies = on(worker, "message");
  let unanswered = 0;
  const send = async (request: Request, mostUnanswered: number): Promise<void> => {
    worker.postMessage(request);
    for (unanswered++; unanswered > mostUnanswered; unanswered--) {
      const [failure]: [Reply] = (await replies.next()).value;
      if (failure) throw new FirnError(failure.message, failure);
    }
  };

  try {
    let [start, end] = [0, 0];
    for await (let piece of nar) {
      while (piece.length > 0) {
        const part = piece.subarray(0, start + SLOT_SIZE - end);
        ring.set(part, end);
        end += part.length;
        piece = piece.subarray(part.length);
        if (end - start < SLOT_SIZE) break;
        await send({ start, end }, SLOTS - 1);
        start = end = end % ring.length;
      }
    }
    await send({ start, end }, SLOTS);
    await send("end", 0);
  } finally {
    // The caller may go on to remove the target.
    await worker.terminate();
  }
}
