import { lstatSync, readlinkSync } from "node:fs";
import { resolve } from "node:path";
import { toBytes } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { printHash } from "../../formats/hash.ts";
import { hashBytes } from "../../formats/hashing.ts";
import { isInStore, type StorePath } from "../../formats/store-path.ts";
import { type LocalConfig, stateFile } from "./config.ts";
import { replaceLink } from "./files.ts";

/** Points `link` at a store path. Replaces nothing but another link into the store. */
export function linkToStore(storeDir: string, path: StorePath, link: string): void {
  if (isInStore(storeDir, resolve(link))) {
    throw new FirnError(`creating a garbage collector root (${link}) in the Nix store is forbidden`, {
      hint: "Is the working directory inside the store?",
    });
  }
  const existing = lstatSync(link, { throwIfNoEntry: false });
  const target = existing?.isSymbolicLink() ? readlinkSync(link) : "";
  if (existing && !isInStore(storeDir, target)) throw new FirnError(`cannot create symlink '${link}'; already exists`);
  if (target !== path) replaceLink(path, link);
}

/** Records where a link is, so that the collector looks at it. */
export function recordIndirectRoot(config: LocalConfig, link: string): void {
  const record = `${stateFile(config, "roots")}/auto/${printHash(hashBytes("sha1", toBytes(link)), "nix32")}`;
  if (!lstatSync(record, { throwIfNoEntry: false })) replaceLink(link, record);
}
