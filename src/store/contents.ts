import { algorithmOf, type Hash, printPrefixedHash } from "../formats/hash.ts";
import { hashStream } from "../formats/hashing.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { Store } from "./store.ts";

/** The hash and size of the archive that the store holds now, whatever it recorded. */
export function hashStoredPath(store: Store, { path, narHash }: PathInfo): Promise<{ hash: Hash; size: number }> {
  return hashStream(algorithmOf(narHash), store.readNar(path));
}

export function modifiedMessage({ path, narHash }: PathInfo, actual: Hash): string {
  const [expected, got] = [narHash, actual].map((hash) => printPrefixedHash(hash, "nix32"));
  return `path '${path}' was modified! expected hash '${expected}', got '${got}'`;
}
