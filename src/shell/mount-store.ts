import {
  existsSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmdirSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { checked, libc } from "../base/libc.ts";
import { makeFolders } from "../base/make-folders.ts";
import { MOUNT, mount, pivotRoot, SYSCALL } from "../build/sandbox/kernel.ts";

const chdir = libc<[Buffer]>("int chdir(void *)");
const umount = libc<[string, number]>("int umount2(const char *, int)");

const DETACH = 2;
const OLD_ROOT = "/.old-root";

/** Makes the store appear at `storeDir` and leaves all else in view. The process needs a mount namespace of its own. */
export function mountStore(storeDir: string, realStoreDir: string): void {
  if (!existsSync(storeDir)) rebuildRoot(storeDir, realStoreDir);
  else if (!mergeStores(storeDir, realStoreDir)) bind(realStoreDir, storeDir);
}

/** The machine's own programs may be in the store that is there already. */
function mergeStores(storeDir: string, realStoreDir: string): boolean {
  if (readdirSync(storeDir).length === 0) return false;
  const layers = [realStoreDir, storeDir].map((layer) => layer.replace(/[\\:,]/g, "\\$&"));
  return mount("overlay", storeDir, "overlay", 0, `lowerdir=${layers.join(":")}`) === 0;
}

/**
 * With nowhere to mount the store, the process gets a new root that has the old one's entries and the missing folder.
 * After a `chroot` the kernel would refuse further user namespaces, and so any build from inside the shell.
 */
function rebuildRoot(storeDir: string, realStoreDir: string): void {
  const cwd = Buffer.concat([realpathSync.native(".", "buffer"), Buffer.of(0)]);
  const { source, target } = widestMount(storeDir, realStoreDir);

  // Any folder can hold the new root for a moment: moving the root away uncovers it again.
  checked(mount("tmpfs", realStoreDir, "tmpfs", 0, "mode=755"), "mount a new root");
  mkdirSync(realStoreDir + OLD_ROOT);
  checked(pivotRoot(SYSCALL.pivotRoot, realStoreDir, realStoreDir + OLD_ROOT), "enter the new root");
  makeFolders(target);
  bind(OLD_ROOT + source, target);
  for (let folder = target; folder !== "/"; folder = dirname(folder)) mirror(dirname(folder));
  checked(umount(OLD_ROOT, DETACH), "leave the old root");
  rmdirSync(OLD_ROOT);
  checked(mount("", "/", null, MOUNT.remount | MOUNT.bind | MOUNT.readOnly, null), "make the new root read-only");
  checked(chdir(cwd), "return to the working folder");
}

/** All of `/nix` where the machine has none, so that the store's profiles and state are in their places too. */
function widestMount(storeDir: string, realStoreDir: string): { source: string; target: string } {
  const whole = realStoreDir.endsWith(storeDir) && !existsSync(dirname(storeDir));
  return whole
    ? { source: dirname(realStoreDir), target: dirname(storeDir) }
    : { source: realStoreDir, target: storeDir };
}

/** Brings the entries of a folder of the old root into the new one. */
function mirror(folder: string): void {
  if (!existsSync(OLD_ROOT + folder)) return;
  const present = new Set(readdirSync(folder));
  for (const entry of readdirSync(OLD_ROOT + folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (present.has(entry.name)) continue;
    if (entry.isSymbolicLink()) {
      symlinkSync(readlinkSync(OLD_ROOT + path), path);
      continue;
    }
    if (entry.isDirectory()) mkdirSync(path);
    else writeFileSync(path, "");
    bind(OLD_ROOT + path, path);
  }
}

function bind(source: string, target: string): void {
  checked(mount(source, target, null, MOUNT.bind | MOUNT.recursive, null), `mount '${source}' on '${target}'`);
}
