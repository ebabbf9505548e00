import { closeSync, constants, fstatSync, ftruncateSync, openSync, unlinkSync } from "node:fs";
import { constants as system } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { isSystemError } from "./errors.ts";
import { koffi, lastError, libc } from "./libc.ts";

export type LockMode = "shared" | "exclusive";

export interface Waiting {
  readonly signal: AbortSignal;
  /** Called once, if the lock is not free at the first try. */
  readonly onWait?: (() => void) | undefined;
}

const flock = libc<[fd: number, operation: number]>("int flock(int, int)");
const OPERATIONS = { shared: 1, exclusive: 2, nonBlocking: 4, unlock: 8 };
const LONGEST_PAUSE_MS = 50;

export function openLockFile(path: string): number {
  return openSync(path, constants.O_RDWR | constants.O_CREAT, 0o600);
}

/** Locks belong to the open file, so two in one process exclude each other too. Closing the file unlocks it. */
export function tryLock(fd: number, mode: LockMode): boolean {
  if (flock(fd, OPERATIONS[mode] | OPERATIONS.nonBlocking) === 0) return true;
  if (koffi().errno() === system.errno.EWOULDBLOCK) return false;
  throw lastError("lock a file");
}

export function unlock(fd: number): void {
  flock(fd, OPERATIONS.unlock);
}

export async function waitForLock(fd: number, mode: LockMode, waiting: Waiting): Promise<void> {
  await poll(() => tryLock(fd, mode) || undefined, waiting);
}

/** Runs `work` under a lock on a file that stays in place. */
export async function withLock<T>(path: string, mode: LockMode, waiting: Waiting, work: () => Promise<T>): Promise<T> {
  const fd = openLockFile(path);
  try {
    await waitForLock(fd, mode, waiting);
    return await work();
  } finally {
    closeSync(fd);
  }
}

/** The exclusive right to change some paths, held through a `<path>.lock` file for each, as Nix does. */
export class PathLocks {
  readonly #held = new Map<string, number>();

  /** Takes all of the locks or none, so that no two holders can wait for each other. */
  static tryAcquire(paths: Iterable<string>): PathLocks | undefined {
    const locks = new PathLocks();
    let complete = false;
    try {
      complete = [...new Set(paths)].sort().every((path) => locks.#take(`${path}.lock`));
    } finally {
      if (!complete) locks.release();
    }
    return complete ? locks : undefined;
  }

  static acquire(paths: readonly string[], waiting: Waiting): Promise<PathLocks> {
    return poll(() => PathLocks.tryAcquire(paths), waiting);
  }

  release(): void {
    for (const [file, fd] of this.#held) {
      try {
        unlinkSync(file);
        // Whoever opened the file before this tells from its size that it is gone.
        ftruncateSync(fd, 1);
      } catch (error) {
        // A lock file left in place is harmless.
        if (!isSystemError(error)) throw error;
      } finally {
        closeSync(fd);
      }
    }
    this.#held.clear();
  }

  #take(file: string): boolean {
    for (;;) {
      const fd = openLockFile(file);
      const locked = tryLock(fd, "exclusive");
      if (locked && fstatSync(fd).nlink > 0) {
        this.#held.set(file, fd);
        return true;
      }
      closeSync(fd);
      if (!locked) return false;
    }
  }
}

/** A blocking `flock` could not be cancelled, and would take up one of Node's few file threads. */
async function poll<T>(attempt: () => T | undefined, { signal, onWait }: Waiting): Promise<T> {
  for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    const result = attempt();
    if (result !== undefined) return result;
    if (pause === 1) onWait?.();
    await sleep(pause, undefined, { signal });
  }
}
