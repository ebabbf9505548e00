// Runs in the forked child, inside its new mount namespace.
import { existsSync, lstatSync, mkdirSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { checked, libc } from "../../base/libc.ts";
import { MOUNT, mount, mountSetattr, pivotRoot, SYSCALL } from "./kernel.ts";
import type { Sandbox, SandboxEntry } from "./protocol.ts";

const umount = libc<[path: string, flags: number]>("int umount2(str, int)");
const statvfs = libc<[path: string, result: BigUint64Array]>("int statvfs(str, void *)");

const DETACH = 2;
const AT_CURRENT_DIRECTORY = -100;
const AT_RECURSIVE = 0x8000;
/** A `struct mount_attr` that sets the read-only flag. */
const SET_READ_ONLY = new BigUint64Array([1n, 0n, 0n, 0n]);
/** Where `f_flag` is in a `struct statvfs`, and its bits for nosuid, nodev and noexec. */
const STATVFS_FLAGS = 9;
const LOCKED_FLAGS = 0b1110n;

/** Keeps this namespace's mounts from showing outside it. */
export function detachMounts(): void {
  checked(mount(null, "/", null, MOUNT.private | MOUNT.recursive, null), "make '/' private");
}

/** Puts the sandbox's root together in memory, and leaves nothing else reachable. */
export function enterFileSystem({ scaffold, entries }: Sandbox): void {
  detachMounts();
  checked(mount("none", scaffold, "tmpfs", 0, "mode=755"), "mount the sandbox's root");
  const directories = new Set([scaffold]);
  for (const entry of entries) {
    const target = scaffold + entry.at;
    const parent = dirname(target);
    if (!directories.has(parent)) mkdirSync(parent, { recursive: true });
    directories.add(parent);
    place(entry, target);
  }
  process.chdir(scaffold);
  // This stacks the old root on the new one, from where it is dropped.
  checked(pivotRoot(SYSCALL.pivotRoot, ".", "."), "enter the sandbox's root");
  checked(umount(".", DETACH), "leave the host's root");
  remountReadOnly("/");
}

function place(entry: SandboxEntry, target: string): void {
  if (entry.kind === "file") writeFileSync(target, entry.text);
  else if (entry.kind === "link") symlinkSync(entry.to, target);
  else if (entry.kind === "host") share(entry.from, target, entry.readOnly);
  else {
    mkdirSync(target, { recursive: true });
    checked(mount("none", target, entry.type, 0, entry.options), `mount '${entry.at}'`);
  }
}

function share(source: string, target: string, readOnly = false): void {
  const stats = lstatSync(source);
  if (stats.isSymbolicLink()) {
    if (!lstatSync(target, { throwIfNoEntry: false })) symlinkSync(readlinkSync(source, "buffer"), target);
    return;
  }
  if (stats.isDirectory()) mkdirSync(target, { recursive: true });
  else if (!existsSync(target)) writeFileSync(target, "");
  checked(mount(source, target, null, MOUNT.bind | MOUNT.recursive, null), `mount '${source}' in the sandbox`);
  if (!readOnly) return;
  const size = SET_READ_ONLY.byteLength;
  // Linux has had this call since 5.12.
  const done =
    mountSetattr(SYSCALL.mountSetattr, AT_CURRENT_DIRECTORY, target, AT_RECURSIVE, SET_READ_ONLY, size) === 0;
  if (!done) remountReadOnly(target);
}

function remountReadOnly(target: string): void {
  // A user namespace may not drop the restrictions that a mount came with.
  const stats = new BigUint64Array(32);
  checked(statvfs(target, stats), `inspect '${target}'`);
  const flags = MOUNT.remount | MOUNT.bind | MOUNT.readOnly | Number(stats[STATVFS_FLAGS]! & LOCKED_FLAGS);
  checked(mount(null, target, null, flags, null), `make '${target}' read-only`);
}
