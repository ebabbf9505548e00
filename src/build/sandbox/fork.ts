import { readFileSync, writeSync } from "node:fs";
import { constants } from "node:os";
import { once } from "../../base/concurrency.ts";
import { messageOf } from "../../base/errors.ts";
import { checked, koffi, libc } from "../../base/libc.ts";
import { SYSCALL } from "./kernel.ts";
import type { Script } from "./script.ts";

const exit = libc<[status: number], never>("void _exit(int)");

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
 * Copies this process into new `namespaces`, and returns the copy's process ID. The copy runs `setUp`, whose failure
 * it reports on the descriptor `report`, and then `ending`, which replaces or ends it.
 *
 * The copy has only the calling thread. It can go on running JavaScript because the launcher's V8 is started with
 * `--single-threaded`.
 */
export function fork(namespaces: number, setUp: Script, ending: Script, report: number): number {
  const { madvise, clone, belowSize, above, aboveSize } = native();
  const flags = namespaces | constants.signals.SIGCHLD;
  // V8 marks each page that it maps as not to be copied. Nothing may allocate between these three calls.
  madvise(0, belowSize, MADV_DOFORK);
  madvise(above, aboveSize, MADV_DOFORK);
  const pid: number = clone(SYSCALL.clone, flags, 0, 0, 0, 0);
  if (pid !== 0) return checked(pid, namespaces === 0 ? "start a process" : "create namespaces");

  let isSetUp = false;
  try {
    setUp.run();
    isSetUp = true;
    ending.run();
  } catch (error) {
    // Once it is set up, a failure is the builder's, and belongs in its log.
    if (isSetUp) writeSync(2, `error: ${messageOf(error)}\n`);
    else writeSync(report, messageOf(error));
  } finally {
    exit(1);
  }
  return 0;
}
