import { createRequire } from "node:module";
import { getSystemErrorMap } from "node:util";
import type Koffi from "koffi";
import { once } from "./concurrency.ts";

/** Loaded on first use, since many commands never need it. */
export const koffi = once((): typeof Koffi => {
  const load = createRequire(import.meta.url);
  const { platform, arch } = process;
  try {
    // The package's own search for its addon takes 10 ms, which most commands would pay.
    return load(`@koromix/koffi-${platform}-${arch}/${platform}_${arch}/koffi.node`);
  } catch {
    return load("koffi");
  }
});

const library = once(() => koffi().load(null));

/** Binds a function of the C library on first call: `libc<[number, number]>("int flock(int, int)")`. */
export function libc<Args extends unknown[], Result = number>(declaration: string): (...args: Args) => Result {
  const bound = once(() => library().func(declaration));
  return (...args) => bound()(...args);
}

export function hasGnuLibc(): boolean {
  try {
    library().func("const char *gnu_get_libc_version()");
    return true;
  } catch {
    return false;
  }
}

/** The failure of the last call into the C library, shaped like one of Node's own. `action` reads "lock '/x'". */
export function lastError(action: string): NodeJS.ErrnoException {
  const errno = -koffi().errno();
  const [code, description] = getSystemErrorMap().get(errno) ?? ["EUNKNOWN", `error ${-errno}`];
  return Object.assign(new Error(`${code}: ${description}, ${action}`), { code, errno });
}

/** Passes on the result of a call that signals failure by a negative number. */
export function checked(result: number, action: string): number {
  if (result < 0) throw lastError(action);
  return result;
}
