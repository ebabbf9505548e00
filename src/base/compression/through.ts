import type { Duplex, Writable } from "node:stream";
import type { ByteStream } from "../streams.ts";

/** Passes data through a Node stream. `explain` rewords that stream's errors; those of `data` stay as they are. */
export async function* through(open: () => Duplex, data: ByteStream, explain: (error: unknown) => unknown): ByteStream {
  const filter = open();
  let sourceError: unknown;
  feed(filter, data).catch((error) => {
    sourceError = error;
    filter.destroy(error);
  });
  try {
    yield* filter;
  } catch (error) {
    throw sourceError ?? explain(error);
  } finally {
    filter.destroy();
  }
}

/** Writes all of `data` and ends `sink`, unless the sink fails first. Rejects only with an error of `data`. */
export async function feed(sink: Writable, data: ByteStream): Promise<void> {
  sink.on("error", () => {});
  let resume = (): void => {};
  sink.on("drain", () => resume()).on("close", () => resume());
  for await (const chunk of data) {
    if (sink.destroyed) return;
    if (!sink.write(chunk)) await new Promise<void>((resolve) => (resume = resolve));
  }
  sink.end();
}
