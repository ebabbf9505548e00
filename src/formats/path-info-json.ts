import { printContentAddress } from "./content-address.ts";
import { printHash } from "./hash.ts";
import type { PathInfo } from "./path-info.ts";
import { baseNameOf, type StorePath } from "./store-path.ts";

/** Version 1 has whole paths and content addresses as strings; version 2 has base names and objects. */
export type PathInfoVersion = 1 | 2;

export function pathToJson(path: StorePath, version: PathInfoVersion): string {
  return version === 1 ? path : baseNameOf(path);
}

export function pathInfoToJson(storeDir: string, info: PathInfo, version: PathInfoVersion): Record<string, unknown> {
  const { ca, deriver, download } = info;
  const address =
    ca && (version === 1 ? printContentAddress(ca) : { hash: printHash(ca.hash, "sri"), method: ca.method });
  return {
    version,
    storeDir,
    narHash: printHash(info.narHash, "sri"),
    narSize: info.narSize,
    references: info.references.map((reference) => pathToJson(reference, version)),
    ca: address ?? null,
    deriver: deriver ? pathToJson(deriver, version) : null,
    registrationTime: info.registrationTime || null,
    ultimate: info.ultimate,
    signatures: info.signatures,
    url: download?.url,
    compression: download?.compression,
    downloadHash: download?.fileHash && printHash(download.fileHash, "sri"),
    downloadSize: download?.fileSize,
  };
}
