import { type FirnError, formatError } from "../base/errors.ts";
import type { ByteStream } from "../base/streams.ts";
import { algorithmOf, type Hash, printPrefixedHash } from "../formats/hash.ts";
import { Hasher } from "../formats/hashing.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";

/** Passes on a path's archive. Fails as soon as it is too long, and at its end if it is not the one described. */
export async function* checkedNar({ path, narHash, narSize }: PathInfo, nar: ByteStream): ByteStream {
  const hasher = new Hasher(algorithmOf(narHash));
  for await (const piece of nar) {
    // Some old peers send no size.
    if (hasher.update(piece).size > narSize && narSize > 0) throw mismatch("size", path, narSize, "more");
    yield piece;
  }
  const hash = hasher.finish();
  if (hash !== narHash) throw hashMismatch("hash", path, narHash, hash);
  if (hasher.size < narSize) throw mismatch("size", path, narSize, hasher.size);
}

export function hashMismatch(what: "hash" | "ca hash", path: StorePath, specified: Hash, got: Hash): FirnError {
  return mismatch(what, path, printPrefixedHash(specified, "nix32"), printPrefixedHash(got, "nix32"));
}

function mismatch(what: string, path: StorePath, specified: string | number, got: string | number): FirnError {
  return formatError(`${what} mismatch importing path '${path}';\n  specified: ${specified}\n  got:       ${got}`);
}
