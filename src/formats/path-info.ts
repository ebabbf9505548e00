import type { ContentAddress } from "./content-address.ts";
import type { Hash } from "./hash.ts";
import type { StorePath } from "./store-path.ts";

/** What a store records about a valid path. */
export interface PathInfo {
  readonly path: StorePath;
  readonly narHash: Hash;
  readonly narSize: number;
  /** Sorted. Includes the path itself if it refers to itself. */
  readonly references: readonly StorePath[];
  readonly deriver?: StorePath | undefined;
  /** Seconds since 1970. */
  readonly registrationTime?: number | undefined;
  /** Built by this store, and so trusted with no signature. */
  readonly ultimate: boolean;
  /** Each is `<key name>:<base 64>`. */
  readonly signatures: readonly string[];
  readonly ca?: ContentAddress | undefined;
  /** Only in a binary cache. */
  readonly download?: NarDownload | undefined;
}

export interface NarDownload {
  readonly url: string;
  readonly compression: string;
  readonly fileHash?: Hash | undefined;
  readonly fileSize?: number | undefined;
}

/** `<hashWithoutOutputs>!<output name>`: an output of a derivation whose path is not in the derivation. */
export type OutputId = string & { readonly __brand: "OutputId" };

export function outputId(derivationHash: Hash, output: string): OutputId {
  return `${derivationHash}!${output}` as OutputId;
}

/** The record that an output was built as a path. */
export interface Realisation {
  readonly id: OutputId;
  readonly outPath: StorePath;
  readonly signatures: readonly string[];
}
