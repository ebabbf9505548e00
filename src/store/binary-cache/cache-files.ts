import type { Spool } from "../../base/spool.ts";
import type { ByteStream } from "../../base/streams.ts";

export type Contents = Uint8Array | Spool;

/** Where a binary cache keeps its files. Names are relative to its root. */
export interface CacheFiles {
  /** Undefined if there is no such file. The caller must read the stream. */
  read(name: string): Promise<ByteStream | undefined>;
  has(name: string): Promise<boolean>;
  /** Readers see the old file or the new one, never a part. */
  write(name: string, contents: Contents, mediaType: string): Promise<void>;
  /** The names in the root, where they can be listed. */
  list?(): Promise<string[]>;
}

export const CACHE_INFO = "nix-cache-info";
