import { fstatSync, writeSync } from "node:fs";
import { encodeText } from "../base/bytes.ts";
import type { Environment } from "../base/directories.ts";
import { isSystemError } from "../base/errors.ts";

export type Descriptor = 0 | 1 | 2;

export function isTerminal(descriptor: Descriptor): boolean {
  // `node:tty` takes milliseconds to load, and a file or a pipe can be told apart without it.
  return fstatSync(descriptor).isCharacterDevice() && process.getBuiltinModule("node:tty").isatty(descriptor);
}

/** Whether the cursor can be moved there. */
export function isCapable(descriptor: Descriptor, env: Environment): boolean {
  return (env.TERM ?? "dumb") !== "dumb" && isTerminal(descriptor);
}

export function wantsColour(descriptor: Descriptor, env: Environment): boolean {
  if (env.NO_COLOR || env.NOCOLOR) return false;
  return Boolean(env.FORCE_COLOR ? env.FORCE_COLOR !== "0" : env.CLICOLOR_FORCE) || isCapable(descriptor, env);
}

/** Returns when all is written, even if another program has made the descriptor non-blocking. */
export function writeFully(descriptor: number, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? encodeText(data) : data;
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      if (!isSystemError(error, "EAGAIN")) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}
