import { chmodSync, closeSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Context } from "../../base/context.ts";
import { pacer } from "../../base/pace.ts";
import { removalSteps, removeTree } from "../../base/remove-tree.ts";
import { capability } from "../capabilities.ts";
import type { Store } from "../store.ts";
import { lockFolder, uniqueSuffix } from "./files.ts";

/** C++ Nix keeps its own beside these, and does not lock them. */
const PREFIX = "nix-firn-";
const KEPT_MARK = ".kept";

/** One build's temporary directory. It is locked for as long as it is in use, so the collector can tell. */
export class BuildDirectory {
  readonly path: string;
  readonly #lock: number;

  static create(parent: string): BuildDirectory {
    for (;;) {
      const path = join(parent, PREFIX + uniqueSuffix());
      if (!existsSync(parent)) mkdirSync(parent, { recursive: true, mode: 0o755 });
      mkdirSync(path, 0o700);
      // The collector may get there first.
      const lock = lockFolder(path);
      if (lock !== undefined && existsSync(path)) return new BuildDirectory(path, lock);
      if (lock !== undefined) closeSync(lock);
    }
  }

  private constructor(path: string, lock: number) {
    this.path = path;
    this.#lock = lock;
  }

  /** Ends its use, and leaves it to the user. */
  keep(): void {
    try {
      chmodSync(this.path, 0o755);
      writeFileSync(join(this.path, KEPT_MARK), "");
    } finally {
      closeSync(this.#lock);
    }
  }

  /** It may hold a whole source tree, so other work goes on meanwhile. An interruption does not stop it. */
  async remove(): Promise<void> {
    const pause = pacer(new AbortController().signal);
    try {
      for (const _ of removalSteps(this.path)) await pause();
    } finally {
      closeSync(this.#lock);
    }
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
  const parent = buildsFolder(context, store);
  let freed = 0;
  for (const name of existsSync(parent) ? readdirSync(parent) : []) {
    const path = join(parent, name);
    const lock = name.startsWith(PREFIX) ? lockFolder(path) : undefined;
    if (lock === undefined) continue;
    try {
      if (!existsSync(join(path, KEPT_MARK))) freed += removeTree(path);
    } finally {
      closeSync(lock);
    }
  }
  return freed;
}
