import type { Duplex } from "node:stream";
import type { ByteStream } from "../streams.ts";
import { type CompressOptions, damaged } from "./methods.ts";
import { through } from "./through.ts";

const chunkSize = 1 << 17;
/** Brotli's own default, 11, manages under a megabyte a second. */
const DEFAULT_BROTLI_LEVEL = 6;

export function decompressWithZlib(method: "gzip" | "br", data: ByteStream): ByteStream {
  const zlib = process.getBuiltinModule("node:zlib");
  const open = (): Duplex => (method === "br" ? zlib.createBrotliDecompress : zlib.createGunzip)({ chunkSize });
  return through(open, data, (error) => damaged(method, error));
}

export function compressWithZlib(method: "gzip" | "br", data: ByteStream, { level }: CompressOptions): ByteStream {
  const zlib = process.getBuiltinModule("node:zlib");
  const params = { [zlib.constants.BROTLI_PARAM_QUALITY]: level ?? DEFAULT_BROTLI_LEVEL };
  const open = (): Duplex =>
    method === "br" ? zlib.createBrotliCompress({ chunkSize, params }) : zlib.createGzip({ chunkSize, level });
  return through(open, data, (error) => error);
}
