import { FirnError } from "../base/errors.ts";
import { displayUrl } from "../base/http/errors.ts";
import { contentAddressedPath } from "../formats/content-address.ts";
import { type Hash, printPrefixedHash } from "../formats/hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Fetched, Fetcher } from "./fetcher.ts";
import { downloadToStore } from "./file.ts";
import { HASH_MISMATCH_STATUS } from "./scheme.ts";
import { substitute } from "./store.ts";

/** What `fetchurl` and `fetchTarball` ask for. */
export interface PinnedDownload {
  readonly url: string;
  readonly name: string;
  readonly unpack: boolean;
  /** Of the file's bytes, or of the unpacked tree. With it, a copy from anywhere will do. */
  readonly hash?: Hash | undefined;
}

/** A path that is in the store, or a tree that need not be. */
export async function downloadPinned(fetcher: Fetcher, request: PinnedDownload): Promise<StorePath | Fetched> {
  const { url, name, unpack, hash } = request;
  if (hash) {
    const cached = unpack && fetcher.trees.find(hash);
    if (cached) return { name, tree: { ...cached, label: `«${displayUrl(url)}»` } };
    const { storeDir } = await fetcher.store();
    const path = contentAddressedPath(storeDir, name, { method: unpack ? "nar" : "flat", hash });
    if (await substitute(fetcher, path)) return path;
  }
  if (unpack) {
    const { tree } = await fetcher.fetchTarball(url);
    check(request, tree.narHash!);
    return { name, tree: { ...tree, label: `«${displayUrl(url)}»` } };
  }
  const file = await downloadToStore(fetcher, url, name);
  check(request, file.hash);
  return file.path;
}

function check({ url, hash }: PinnedDownload, actual: Hash): void {
  if (!hash || hash === actual) return;
  const [specified, got] = [hash, actual].map((each) => printPrefixedHash(each, "nix32"));
  const message = `hash mismatch in file downloaded from '${displayUrl(url)}':\n  specified: ${specified}\n  got:       ${got}`;
  throw new FirnError(message, { exitCode: HASH_MISMATCH_STATUS });
}
