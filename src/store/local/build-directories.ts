import { chmodSync, existsSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Context } from "../../base/context.ts";
import { LockedFolder, removeAbandoned } from "../../base/locked-folder.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { capability } from "../capabilities.ts";
import type { Store } from "../store.ts";
import { discard } from "./files.ts";

/** C++ Nix keeps its own beside these, and does not lock them. */
const PREFIX = "nix-firn-";
const KEPT_MARK = ".kept";

/** One build's temporary directory. */
export class BuildDirectory {
  readonly path: string;
  readonly #folder: LockedFolder;

  constructor(parent: string) {
    makeFolders(parent, 0o755);
    this.#folder = new LockedFolder(parent, PREFIX);
    this.path = this.#folder.path;
  }

  /** Ends its use, and leaves it to the user. */
  keep(): void {
    try {
      chmodSync(this.path, 0o755);
      writeFileSync(join(this.path, KEPT_MARK), "");
    } finally {
      this.#folder.release();
    }
  }

  remove(): Promise<void> {
    return discard(this.#folder);
  }
}

/** Where a store's builds get their temporary directories. */
export function buildsFolder({ settings, cwd }: Context, store: Store): string {
  return resolve(
    cwd,
    store.local?.buildDir || settings.get("build-dir") || join(capability(store, "files").stateDir, "builds"),
  );
}

/** Removes the directories of builds whose process was killed. Returns the bytes freed. */
export function removeAbandonedBuilds(context: Context, store: Store): number {
  return removeAbandoned(buildsFolder(context, store), PREFIX, (path) => !existsSync(join(path, KEPT_MARK)));
}
