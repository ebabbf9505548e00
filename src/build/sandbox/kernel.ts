// The system calls and constants of Linux that starting a builder takes.
import { libc } from "../../base/libc.ts";

type Pointer = Uint8Array | Int32Array | BigUint64Array | string | null;

const OWN_NUMBERS =
  process.arch === "arm64"
    ? { clone: 220, pivotRoot: 41, setgroups: 159, setresuid: 147, setresgid: 149 }
    : { clone: 56, pivotRoot: 155, setgroups: 116, setresuid: 117, setresgid: 119 };

/** The calls that the C library lacks, or wraps in a way that a forked child cannot use. */
export const SYSCALL = {
  ...OWN_NUMBERS,
  pidfdOpen: 434,
  closeRange: 436,
  mountSetattr: 442,
  landlockCreateRuleset: 444,
  landlockRestrictSelf: 446,
};

export const NAMESPACE = {
  mount: 0x20000,
  uts: 0x4000000,
  ipc: 0x8000000,
  user: 0x10000000,
  pid: 0x20000000,
  network: 0x40000000,
};
export const MOUNT = { readOnly: 1, remount: 0x20, bind: 0x1000, recursive: 0x4000, private: 0x40000 };
export const PRCTL = { parentDeathSignal: 1, dumpable: 4, seccomp: 22, subreaper: 36, noNewPrivileges: 38 };
export const CLOSE_ON_EXEC = 0x80000;

export const syscall = libc<[call: number, a: number, b: number, c: number]>("long syscall(long, long, long, long)");
export const syscallOn = libc<[call: number, a: Pointer, b: number, c: number]>(
  "long syscall(long, void *, long, long)",
);
export const setgroups = libc<[call: number, count: number, groups: Pointer]>("long syscall(long, long, void *)");
export const pivotRoot = libc<[call: number, root: string, old: string]>("long syscall(long, str, str)");
export const mountSetattr = libc<
  [call: number, at: number, path: string, flags: number, change: Pointer, size: number]
>("long syscall(long, long, str, long, void *, long)");

export const prctl = libc<[option: number, a: number, b: Pointer, c: 0, d: 0]>(
  "int prctl(int, long, void *, long, long)",
);
export const mount = libc<
  [from: string | null, at: string, type: string | null, flags: number, options: string | null]
>("int mount(str, str, str, unsigned long, str)");
export const close = libc<[fd: number]>("int close(int)");

export function setProcessOption(option: number, value: number): number {
  return prctl(option, value, null, 0, 0);
}
