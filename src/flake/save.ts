import { existsSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { FirnError, usageError } from "../base/errors.ts";
import { replaceFile } from "../base/replace-file.ts";
import { isLocked, relativePathOf } from "../fetch/input.ts";
import { recordFile, workingCopyOf } from "../fetch/working-copy.ts";
import type { Place } from "./load.ts";
import { printLockFile } from "./lock-file.ts";
import { describeChanges, type LockNode, lockedInputs } from "./lock-graph.ts";
import { type FlakeRef, type LockedRef, showFlakeRef } from "./reference.ts";
import type { FlakeHost } from "./resolve.ts";

export interface SaveOptions {
  /** Whether the lock file may change at all. The default is true. */
  readonly allowUpdate?: boolean | undefined;
  /** Fail, rather than warn and save nothing, if an input has uncommitted changes. */
  readonly failOnUnlocked?: boolean | undefined;
  readonly commit?: boolean | undefined;
  /** Write this in place of the flake's own lock file. */
  readonly outputLockFile?: string | undefined;
}

interface Change {
  readonly old: LockNode;
  readonly lockFile: LockNode;
  /** Where the newly locked inputs were found. */
  readonly places: ReadonlyMap<LockNode, Place>;
}

/** Returns whether it did. */
export async function saveLockFile(
  host: FlakeHost,
  flake: FlakeRef,
  change: Change,
  options: SaveOptions,
): Promise<boolean> {
  const { outputLockFile, commit } = options;
  const name = showFlakeRef(flake);
  const folder = workingCopyOf(host, flake.input);
  if (folder === undefined && outputLockFile === undefined) {
    throw new FirnError(`cannot write modified lock file of flake '${name}' (use '--no-write-lock-file' to ignore)`);
  }
  const unlocked = findUnlocked(host, change.lockFile);
  if (unlocked) {
    const problem = `writing lock file of flake '${name}' because it has an unlocked input ('${showFlakeRef(unlocked)}')`;
    if (options.failOnUnlocked) throw new FirnError(`Not ${problem}. Use '--allow-dirty-locks' to allow this anyway.`);
    if (host.settings.get("warn-dirty")) host.events.warn(`not ${problem}`);
    return false;
  }
  if (options.allowUpdate === false) {
    throw new FirnError(
      `flake '${name}' requires lock file changes but they're not allowed due to '--no-update-lock-file'`,
    );
  }
  if (commit && outputLockFile !== undefined)
    throw usageError("'--commit-lock-file' and '--output-lock-file' are incompatible");

  // What was locked must stay to be had, even after its folder has changed.
  for (const [{ lock }, { fetched }] of change.places) {
    if (!fetched.tree.narHash && relativePathOf(lock!.locked.input) === undefined)
      await host.fetcher.copyToStore(fetched);
  }
  if (outputLockFile !== undefined) replaceFile(resolve(host.cwd, outputLockFile), printLockFile(change.lockFile));
  else await saveInFlake(host, flake, folder!, change, commit === true);
  return true;
}

async function saveInFlake(
  host: FlakeHost,
  flake: FlakeRef,
  folder: string,
  change: Change,
  commit: boolean,
): Promise<void> {
  const name = posix.join(`./${flake.dir}`, "flake.lock");
  const file = join(folder, name);
  const existed = existsSync(file);
  const changes = describeChanges(change.old, change.lockFile);
  host.events.warn(`${existed ? "updating" : "creating"} lock file "${file}"${changes && `:\n${changes}`}`);
  replaceFile(file, printLockFile(change.lockFile));
  const summary = host.settings.get("commit-lock-file-summary") || `${name}: ${existed ? "Update" : "Add"}`;
  await recordFile(
    host,
    flake.input,
    name,
    commit ? `${summary}\n\nFlake lock file updates:\n\n${changes}\n` : undefined,
  );
}

/** An input that nobody else could fetch again. */
function findUnlocked({ settings }: FlakeHost, lockFile: LockNode): LockedRef | undefined {
  if (settings.get("allow-dirty-locks")) return undefined;
  return lockedInputs(lockFile).find(({ input }) => !isLocked(input, settings));
}
