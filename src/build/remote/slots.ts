import { closeSync } from "node:fs";
import { join } from "node:path";
import { toBytes } from "../../base/bytes.ts";
import { openLockFile, tryLock, withLock } from "../../base/lock.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { hexOf } from "../../formats/hash.ts";
import { hashBytes } from "../../formats/hashing.ts";
import type { Machine } from "./machine-list.ts";

export interface Slot {
  readonly machine: Machine;
  release(): void;
}

const LONGEST_NAME = 240;

/**
 * Takes a slot on the machine with the least load for its speed, or gives undefined if all are full.
 * A slot is a lock on a file in `folder`, so the builds of other processes count too, C++ Nix's among them.
 */
export function takeSlot(folder: string, machines: readonly Machine[], signal: AbortSignal): Promise<Slot | undefined> {
  makeFolders(folder);
  return withLock(join(folder, "main-lock"), "exclusive", { signal }, async () => {
    const free = machines.flatMap((machine) => freeSlot(folder, machine) ?? []);
    const [best, ...others] = free.sort(
      (a, b) => a.load / a.machine.speed - b.load / b.machine.speed || b.machine.speed - a.machine.speed,
    );
    for (const other of others) other.release();
    return best;
  });
}

function freeSlot(folder: string, machine: Machine): (Slot & { load: number }) | undefined {
  const name =
    machine.name.length > LONGEST_NAME
      ? hexOf(hashBytes("sha256", toBytes(machine.name)))
      : machine.name.replaceAll("/", "_");
  let held: number | undefined;
  let load = 0;
  for (let slot = 0; slot < machine.maxJobs; slot++) {
    const fd = openLockFile(join(folder, `${name}-${slot}`));
    const free = tryLock(fd, "exclusive");
    if (!free) load++;
    if (free && held === undefined) held = fd;
    else closeSync(fd);
  }
  const fd = held;
  return fd === undefined ? undefined : { machine, load, release: () => closeSync(fd) };
}
