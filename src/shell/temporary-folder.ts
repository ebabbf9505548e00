import { existsSync, lstatSync, mkdtempSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../base/context.ts";
import { isSystemError } from "../base/errors.ts";
import { removeTree } from "../base/remove-tree.ts";
import { environmentsInUse } from "../store/local/runtime-roots.ts";

const NAME = /^nix-shell\.(\d+)-(\w+)\.\w{6}$/;

/**
 * The `TMPDIR` of the shell that this process is about to become, and whose id it will keep.
 * A lock would not do: it takes a descriptor, which the user's programs would inherit, or close.
 */
export function makeShellFolder({ directories }: Context): string {
  return mkdtempSync(join(directories.temporary, `nix-shell.${process.pid}-${processNamespace()}.`));
}

/** Removes the folders of shells that have ended, but not one that a program which outlived its shell may still use. */
export function removeAbandonedShellFolders({ directories }: Context): void {
  const namespace = processNamespace();
  const ended = (ifPossible(() => readdirSync(directories.temporary)) ?? []).filter((name) => {
    const [, pid, madeIn] = NAME.exec(name) ?? [];
    return madeIn === namespace && !existsSync(`/proc/${pid}`);
  });
  const environments = ended.length > 0 ? [...environmentsInUse()] : [];
  for (const name of ended.filter((each) => !environments.some((text) => text.includes(each)))) {
    const path = join(directories.temporary, name);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    // Other users can write to TMPDIR too.
    if (stats?.isDirectory() && stats.uid === process.getuid?.()) ifPossible(() => removeTree(path));
  }
}

/** A container may share `/tmp` with a machine whose process ids mean something else. */
function processNamespace(): string {
  return (statSync("/proc/self/ns/pid", { throwIfNoEntry: false })?.ino ?? 0).toString(36);
}

/** What is gone by now, or is another user's, must not stop a collection. */
function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (isSystemError(error, "ENOENT", "EACCES", "EPERM", "EROFS")) return undefined;
    throw error;
  }
}
