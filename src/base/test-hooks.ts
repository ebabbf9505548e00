import type { Environment } from "./directories.ts";

/**
 * Reads one of the variables by which Nix's own functional tests steer an implementation.
 * No other module names them.
 */
export function testHook(env: Environment, name: `TEST_${string}` | `FORCE_${string}` | "IN_TEST"): string | undefined {
  return env[`_NIX_${name}`];
}
