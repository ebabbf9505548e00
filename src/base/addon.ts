import { createRequire } from "node:module";

/** Loads a package with native code, which cannot be part of the bundle. */
export function requirePackage<T>(name: string): T {
  return createRequire(import.meta.url)(name);
}

/**
 * Loads a package's addon from its usual place, or gives undefined if it is elsewhere on this machine.
 * A package's own search for its addon takes over 10 ms, which every command would pay.
 */
export function addonAt<T>(file: string): T | undefined {
  try {
    return requirePackage(file);
  } catch {
    return undefined;
  }
}
