import { FirnError } from "../base/errors.ts";
import { isInStore, parseStorePath, type StorePath } from "../formats/store-path.ts";
import { locateFile, readLocatedFile } from "../store/locate-file.ts";
import type { Store } from "../store/store.ts";

/** The `bin` folder of each package, and then of those that they propagate. */
export function programFolders(store: Store, packages: readonly StorePath[]): string[] {
  const folders: string[] = [];
  const pending = new Set(packages);
  for (const root of pending) {
    const { path } = locateFile(store, `${root}/bin`);
    if (!isInStore(store.storeDir, path)) throw new FirnError(`path '${path}' is not in the Nix store`);
    folders.push(path);
    const propagated = readLocatedFile(store, `${root}/nix-support/propagated-user-env-packages`);
    for (const each of propagated?.match(/\S+/g) ?? []) pending.add(parseStorePath(store.storeDir, each));
  }
  return folders;
}
