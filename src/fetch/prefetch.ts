import { readdirSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join, posix } from "node:path";
import { unpackArchive } from "../base/archive/unpack.ts";
import type { Context } from "../base/context.ts";
import { FirnError, formatError } from "../base/errors.ts";
import { download } from "../base/http/download.ts";
import { displayUrl } from "../base/http/errors.ts";
import { temporaryFolder } from "../base/locked-folder.ts";
import { DiskTree } from "../base/source-tree.ts";
import { contentAddressedPath } from "../formats/content-address.ts";
import { algorithmOf, type Hash, type HashAlgorithm, printHash } from "../formats/hash.ts";
import { nameProblem, type StorePath } from "../formats/store-path.ts";
import { addTree } from "../store/add-tree.ts";
import { addressHashOf } from "../store/contents.ts";
import type { Store } from "../store/store.ts";
import { keepIfValid } from "./store.ts";
import { soleEntry } from "./tarball.ts";

export interface PrefetchRequest {
  readonly url: string;
  readonly name: string | undefined;
  readonly algorithm: HashAlgorithm | undefined;
  readonly expected: Hash | undefined;
  readonly unpack: boolean;
  readonly executable: boolean;
}

/** Downloads to the path that a fixed-output derivation for the same file has. Only the store serves as a cache. */
export async function prefetch(
  context: Context,
  store: Store,
  request: PrefetchRequest,
): Promise<{ path: StorePath; hash: Hash }> {
  const { url, expected, unpack, executable } = request;
  const name = request.name ?? nameIn(url);
  const method = unpack || executable ? "nar" : "flat";
  const algorithm = expected ? algorithmOf(expected) : (request.algorithm ?? "sha256");
  const known = expected && contentAddressedPath(store.storeDir, name, { method, hash: expected });
  if (known && (await keepIfValid(store, known))) return { path: known, hash: expected };

  return temporaryFolder(context).use(async (scratch) => {
    const tree = new DiskTree(await downloadTo(context, join(scratch, "contents"), request));
    const hash = await addressHashOf(tree, { method, algorithm }, context.signal);
    if (expected && hash !== expected) {
      const hashes = `specified: ${printHash(expected, "sri")}\n  got:       ${printHash(hash, "sri")}`;
      throw new FirnError(`hash mismatch for '${displayUrl(url)}':\n  ${hashes}`);
    }
    return { path: (await addTree(context, store, { name, tree, method, algorithm, hash })).path, hash };
  });
}

/** Returns the part that counts. */
async function downloadTo(
  context: Context,
  path: string,
  { url, unpack, executable }: PrefetchRequest,
): Promise<string> {
  const { body, discard } = await download(context, url, { raw: true });
  await (unpack
    ? unpackArchive(context, body, path)
    : writeFile(path, body, { mode: executable ? 0o700 : 0o600 })
  ).finally(discard);
  if (!unpack) return path;
  if (readdirSync(path).length === 0) throw new FirnError(`archive '${displayUrl(url)}' is empty`);
  return soleEntry(path, "anything");
}

function nameIn(url: string): string {
  const name = process.getBuiltinModule("node:querystring").unescape(posix.basename(url.replace(/[?#].*/s, "")));
  const problem = nameProblem(name);
  if (!problem) return name;
  throw formatError(`cannot name a store path after '${displayUrl(url)}': ${problem}`, {
    hint: "Give it a name with '--name'.",
  });
}
