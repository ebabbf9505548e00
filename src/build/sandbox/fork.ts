import { readFileSync } from "node:fs";
import { constants } from "node:os";
import { once } from "../../base/concurrency.ts";
import { checked, koffi } from "../../base/libc.ts";
import { SYSCALL } from "./kernel.ts";

const MADV_DOFORK = 11;
const END_OF_MEMORY = 1n << 48n;

const native = once(() => {
  const library = koffi().load(null);
  // `madvise` gives up at the kernel's own pages, so it is asked for the memory on each side of them.
  const kernelPages = [...readFileSync("/proc/self/maps", "latin1").matchAll(/^(\w+)-(\w+) .*\[(?:vvar|vdso).*$/gm)];
  const above = BigInt(`0x${kernelPages.at(-1)?.[2] ?? 0}`);
  return {
    madvise: library.func("int madvise(size_t, size_t, int)"),
    clone: library.func("long syscall(long, long, long, long, long, long)"),
    belowSize: BigInt(`0x${kernelPages[0]?.[1] ?? 0}`),
    above,
    aboveSize: END_OF_MEMORY - above,
  };
});

/**
 * Copies this process into new `namespaces`. Returns the copy's process ID, or 0 in the copy.
 *
 * The copy has only the calling thread. It can go on running JavaScript because the launcher's V8 is started with
 * `--single-threaded`, but must not return to the event loop: it ends in `execve` or `_exit`.
 */
export function fork(namespaces: number): number {
  const { madvise, clone, belowSize, above, aboveSize } = native();
  const flags = namespaces | constants.signals.SIGCHLD;
  // V8 marks each page that it maps as not to be copied. Nothing may allocate between these three calls.
  madvise(0, belowSize, MADV_DOFORK);
  madvise(above, aboveSize, MADV_DOFORK);
  const pid: number = clone(SYSCALL.clone, flags, 0, 0, 0, 0);
  return checked(pid, namespaces === 0 ? "start a process" : "create namespaces");
}
