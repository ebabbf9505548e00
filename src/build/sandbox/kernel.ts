// What Linux needs told in order to put a process in namespaces of its own.
import { libc } from "../../base/libc.ts";

const OWN_NUMBERS =
  process.arch === "arm64"
    ? { clone: 220, mknodat: 33, pivotRoot: 41, setgroups: 159, setresuid: 147, setresgid: 149 }
    : { clone: 56, mknodat: 259, pivotRoot: 155, setgroups: 116, setresuid: 117, setresgid: 119 };

/** The calls that the C library may lack, or wraps in a way that a forked child cannot use. */
export const SYSCALL = {
  ...OWN_NUMBERS,
  pidfdOpen: 434,
  closeRange: 436,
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

export const pivotRoot = libc<[call: number, root: string, old: string]>("long syscall(long, str, str)");
export const mount = libc<
  [from: string | null, at: string, type: string | null, flags: number, options: string | null]
>("int mount(str, str, str, unsigned long, str)");
