import { readFileSync } from "node:fs";
import { constants } from "node:os";
import { isatty } from "node:tty";
import type { Environment } from "../base/directories.ts";
import { isSystemError } from "../base/errors.ts";
import { libc } from "../base/libc.ts";

const signal = libc<[number, number]>("intptr_t signal(int, intptr_t)");
const SIG_IGN = 1;

/**
 * Node resets an ignored SIGHUP before any code of ours runs, so this goes by what `nohup` leaves behind: no standard
 * stream is a terminal, and either the shell has put its name in `$_`, or the parent runs under it too.
 */
export function isUnderNohup(env: Environment): boolean {
  if ([0, 1, 2].some(isatty)) return false;
  return /(^|\/)nohup$/.test(env._ ?? "") || parentIgnoresHangups();
}

export function ignoreHangups(): void {
  signal(constants.signals.SIGHUP, SIG_IGN);
}

function parentIgnoresHangups(): boolean {
  try {
    // SIGHUP is the mask's lowest bit.
    return /^SigIgn:.*[13579bdf]$/m.test(readFileSync(`/proc/${process.ppid}/status`, "latin1"));
  } catch (error) {
    if (isSystemError(error)) return false;
    throw error;
  }
}
