import { writeFile } from "node:fs/promises";
import { contentAddressedPath } from "../formats/content-address.ts";
import type { Hash } from "../formats/hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Input } from "./input.ts";
import { revalidate } from "./revalidate.ts";
import { type FetchHost, type Found, unchanging } from "./scheme.ts";
import { keepIfValid } from "./store.ts";

/** A tree that is one downloaded file. */
export async function fetchFile(host: FetchHost, input: Input): Promise<Found> {
  const { value } = await revalidate<Hash>(host, {
    kind: "file",
    url: input.url!,
    receive: async (body) => (await host.trees.add((path) => writeFile(path, body).then(() => path))).narHash,
    isAvailable: (narHash) => host.trees.find(narHash) !== undefined,
  });
  return { tree: unchanging(host.trees.find(value)!, input), attributes: input };
}

/** Downloads a file straight into the store, under the hash of its bytes. */
export async function downloadToStore(
  host: FetchHost,
  url: string,
  name: string,
): Promise<{ path: StorePath; hash: Hash }> {
  const store = await host.store();
  const pathOf = (hash: Hash): StorePath => contentAddressedPath(store.storeDir, name, { method: "flat", hash });
  const { value: hash } = await revalidate<Hash>(host, {
    kind: "store-file",
    url,
    receive: async (data) => (await store.addContent({ name, method: "flat", algorithm: "sha256", data })).ca!.hash,
    isAvailable: (known) => keepIfValid(store, pathOf(known)),
  });
  return { path: pathOf(hash), hash };
}
