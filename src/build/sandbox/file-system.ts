import { constants, lstatSync, readlinkSync } from "node:fs";
import { dirname } from "node:path";
import { decodeText } from "../../base/bytes.ts";
import { checked, libc } from "../../base/libc.ts";
import { MOUNT, SYSCALL } from "./kernel.ts";
import type { Sandbox, SandboxEntry } from "./protocol.ts";
import type { Script } from "./script.ts";

const statvfs = libc<[path: string, result: BigUint64Array]>("int statvfs(str, void *)");

const DETACH = 2;
const CURRENT_DIRECTORY = -100;
const READ_ONLY = MOUNT.remount | MOUNT.bind | MOUNT.readOnly;
/** Where `f_flag` is in a `struct statvfs`, and its bits for nosuid, nodev and noexec. */
const STATVFS_FLAGS = 9;
const RESTRICTIONS = 0b1110n;

/** Keeps the new namespace's mounts from showing outside it. */
export function detachMounts(script: Script): void {
  script.call("make '/' private", "mount", null, "/", null, MOUNT.private | MOUNT.recursive);
}

/** Puts the sandbox's root together in memory, and leaves nothing else reachable. */
export function enterFileSystem(script: Script, { scaffold, entries }: Sandbox): void {
  detachMounts(script);
  script.call("mount the sandbox's root", "mount", "none", scaffold, "tmpfs", 0, "mode=755");
  const made = new Set([scaffold]);
  const makeDirectory = (path: string): void => {
    if (made.has(path)) return;
    makeDirectory(dirname(path));
    made.add(path);
    script.ensure(`create '${path}'`, "mkdir", path, 0o755);
  };
  for (const entry of entries) {
    const target = scaffold + entry.at;
    makeDirectory(dirname(target));
    place(script, entry, target, makeDirectory);
  }
  // This stacks the old root on the new one, from where it is dropped.
  script
    .call("enter the sandbox's root", "chdir", scaffold)
    .call("enter the sandbox's root", "syscall", SYSCALL.pivotRoot, ".", ".")
    .call("leave the host's root", "umount2", ".", DETACH)
    .call("make '/' read-only", "mount", null, "/", null, READ_ONLY);
}

function place(script: Script, entry: SandboxEntry, target: string, makeDirectory: (path: string) => void): void {
  const action = `put '${entry.at}' in the sandbox`;
  if (entry.kind === "file") script.writeFile(target, entry.text);
  else if (entry.kind === "link") script.ensure(action, "symlink", entry.to, target);
  else if (entry.kind === "mount") {
    makeDirectory(target);
    script.call(action, "mount", "none", target, entry.type, 0, entry.options);
  } else {
    const stats = lstatSync(entry.from);
    if (stats.isSymbolicLink()) {
      script.ensure(action, "symlink", decodeText(readlinkSync(entry.from, "buffer")), target);
      return;
    }
    if (stats.isDirectory()) makeDirectory(target);
    else script.ensure(action, "syscall", SYSCALL.mknodat, CURRENT_DIRECTORY, target, constants.S_IFREG | 0o444);
    script.call(action, "mount", entry.from, target, null, MOUNT.bind | MOUNT.recursive);
    if (entry.readOnly) script.call(action, "mount", null, target, null, READ_ONLY | restrictionsOn(entry.from));
  }
}

const fileSystemStats = new BigUint64Array(32);

/** A user namespace may not drop the restrictions that a mount came with, so a remount has to repeat them. */
function restrictionsOn(path: string): number {
  checked(statvfs(path, fileSystemStats), `inspect '${path}'`);
  return Number(fileSystemStats[STATVFS_FLAGS]! & RESTRICTIONS);
}
