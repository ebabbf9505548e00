import { dirname, resolve } from "node:path";
import { FirnError } from "../base/errors.ts";
import { linkTarget } from "../base/link-target.ts";
import { isInStore, type StorePath, splitStorePath } from "../formats/store-path.ts";

const MAX_LINKS = 1024;

/** Follows links such as `./result` until the store is reached. Undefined if it never is. */
export function followLinksToStore(storeDir: string, start: string): string | undefined {
  let path = resolve(start);
  for (let followed = 0; !isInStore(storeDir, path); followed++) {
    if (followed === MAX_LINKS) throw new FirnError(`too many symbolic links encountered while resolving '${start}'`);
    const next = followFirstLink(path);
    if (next === undefined) return undefined;
    path = next;
  }
  return path;
}

/** The store object that an absolute path is in, or leads to. */
export function storePathBehind(storeDir: string, path: string): StorePath | undefined {
  const inStore = followLinksToStore(storeDir, path);
  return inStore === undefined ? undefined : splitStorePath(storeDir, inStore).storePath;
}

/** A link may dangle, since the store can live under another root; so the kernel cannot be asked. */
function followFirstLink(path: string): string | undefined {
  for (let end = 0; end < path.length; ) {
    const slash = path.indexOf("/", end + 1);
    end = slash < 0 ? path.length : slash;
    const target = linkTarget(path.slice(0, end));
    if (target !== undefined) return resolve(dirname(path.slice(0, end)), target + path.slice(end));
  }
  return undefined;
}
