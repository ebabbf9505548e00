import { FirnError, formatError, messageOf } from "../errors.ts";

/** Each method by the name that narinfo files give it, with its file extension and its first bytes in hexadecimal. */
const METHODS = {
  none: { extension: "", magic: undefined },
  br: { extension: ".br", magic: undefined },
  gzip: { extension: ".gz", magic: /^1f8b08/ },
  xz: { extension: ".xz", magic: /^fd377a585a00/ },
  zstd: { extension: ".zst", magic: /^(28b52ffd|5.2a4d18)/ },
  bzip2: { extension: ".bz2", magic: /^425a683[1-9](3141|1772)/ },
  lzma: { extension: ".lzma", magic: /^5d0000/ },
  lzip: { extension: ".lzip", magic: /^4c5a4950/ },
  lz4: { extension: ".lz4", magic: /^04224d18/ },
} as const;

export type Compression = keyof typeof METHODS;

export interface CompressOptions {
  /** The method's own scale. By default, its own default. */
  readonly level?: number | undefined;
  /** Use every core, where the method can. */
  readonly parallel?: boolean | undefined;
}

/** How many bytes `detectCompression` looks at. */
export const MAGIC_LENGTH = 6;

export function parseCompression(name: string): Compression {
  if (Object.hasOwn(METHODS, name)) return name as Compression;
  throw new FirnError(`unknown compression method '${name}'`, {
    kind: "unsupported",
    hint: `The methods are ${Object.keys(METHODS).join(", ")}.`,
  });
}

export function extensionOf(method: Compression): string {
  return METHODS[method].extension;
}

/** Brotli has no signature, so it counts as `none`. */
export function detectCompression(head: Uint8Array): Compression {
  const start = Buffer.from(head.subarray(0, MAGIC_LENGTH)).toString("hex");
  const found = Object.entries(METHODS).find(([, { magic }]) => magic?.test(start));
  return (found?.[0] ?? "none") as Compression;
}

export const TRUNCATED = "it ends too early";

export function damaged(method: Compression, cause: unknown): FirnError {
  return formatError(`cannot decompress ${method} data: ${messageOf(cause)}`);
}
