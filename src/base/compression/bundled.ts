import { type ByteStream, tap } from "../streams.ts";
import { damaged, TRUNCATED } from "./methods.ts";

/** Little enough that a run of zeros cannot expand to more than memory holds before the consumer gets its turn. */
const ZSTD_SLICE = 1 << 10;

/** Decodes in JavaScript or WebAssembly, for a machine that has neither the library nor the program. */
export async function* decodeBundled(method: "xz" | "zstd" | "bzip2", data: ByteStream): ByteStream {
  let sourceError: unknown;
  let size = 0;
  async function* source(): ByteStream {
    try {
      yield* tap(data, (chunk) => (size += chunk.length));
    } catch (error) {
      sourceError = error;
      throw error;
    }
    if (size === 0) throw new Error(TRUNCATED);
  }
  try {
    if (method === "bzip2") yield* (await import("./bunzip2.ts")).bunzip2(source());
    else yield* method === "xz" ? unxz(source()) : unzstd(source());
  } catch (error) {
    throw sourceError ?? damaged(method, error);
  }
}

async function* unxz(data: ByteStream): ByteStream {
  const { XzReadableStream } = (await import("xz-decompress")).default;
  const { ReadableStream } = process.getBuiltinModule("node:stream/web");
  yield* new XzReadableStream(ReadableStream.from(data));
}

async function* unzstd(data: ByteStream): ByteStream {
  const { Decompress } = await import("fzstd");
  const decoded: Uint8Array[] = [];
  const decoder = new Decompress((chunk) => decoded.push(chunk.slice()));
  for await (const chunk of data) {
    for (let at = 0; at < chunk.length; at += ZSTD_SLICE) {
      decoder.push(chunk.subarray(at, at + ZSTD_SLICE));
      yield* decoded.splice(0);
    }
  }
  decoder.push(new Uint8Array(), true);
  yield* decoded;
}
