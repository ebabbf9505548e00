import type { Context } from "../context.ts";
import { FirnError } from "../errors.ts";
import { type ByteStream, peek } from "../streams.ts";
import { decodeBundled } from "./bundled.ts";
import { runCodec } from "./codec.ts";
import { findLibrary } from "./libraries.ts";
import { type Compression, type CompressOptions, detectCompression, MAGIC_LENGTH } from "./methods.ts";
import { findProgram, runProgram } from "./programs.ts";
import { compressWithZlib, decompressWithZlib } from "./zlib.ts";

type Machine = Pick<Context, "env">;

/**
 * Uses the first that the machine has: its shared library (no process to start, and big streams run on another core),
 * its program, or a slower decoder that ships with Firn. Damaged or short data is an error.
 */
export function decompress({ env }: Machine, method: Compression, data: ByteStream): ByteStream {
  if (method === "none") return data;
  if (method === "gzip" || method === "br") return decompressWithZlib(method, data);
  const library = findLibrary(method);
  if (library) return runCodec(() => library.decoder(), data);
  const program = findProgram(env, method);
  if (program) return runProgram(program, "decompress", data);
  if (method === "xz" || method === "zstd" || method === "bzip2") return decodeBundled(method, data);
  throw unavailable(method);
}

/** For data of unknown origin, which its first bytes describe. Passes on what is not compressed. */
export async function* decompressDetected(machine: Machine, data: ByteStream): ByteStream {
  const { head, whole, close } = await peek(data, MAGIC_LENGTH);
  try {
    yield* decompress(machine, detectCompression(head), whole);
  } finally {
    await close();
  }
}

export function compress(
  { env }: Machine,
  method: Compression,
  data: ByteStream,
  options: CompressOptions = {},
): ByteStream {
  if (method === "none") return data;
  if (method === "gzip" || method === "br") return compressWithZlib(method, data, options);
  const library = findLibrary(method);
  if (library) return runCodec(() => library.encoder(options), data);
  const program = findProgram(env, method);
  if (program) return runProgram(program, options, data);
  throw unavailable(method);
}

/** False on the rare machine that has neither the method's library nor its program. */
export function canCompress({ env }: Machine, method: Compression): boolean {
  if (method === "none" || method === "gzip" || method === "br") return true;
  return findLibrary(method) !== undefined || findProgram(env, method) !== undefined;
}

function unavailable(method: Compression): FirnError {
  return new FirnError(`${method} compression is not available on this machine`, {
    kind: "unsupported",
    hint: `Install the '${method}' program. The methods 'br' and 'gzip' need nothing.`,
  });
}
