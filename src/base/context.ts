import type { Directories, Environment } from "./directories.ts";
import type { Events } from "./events.ts";
import type { Settings } from "./settings/settings.ts";

/** The part of a session that every layer may use. */
export interface Context {
  /** Read a setting when it is needed, not ahead: a flake's `nixConfig` can change it. */
  readonly settings: Settings;
  readonly events: Events;
  readonly directories: Directories;
  /** Stands in for `process.env`, so that two sessions can differ. */
  readonly env: Environment;
  /** Stands in for `process.cwd()`. */
  readonly cwd: string;
  /** Aborted on Ctrl-C, or when the library's caller cancels. */
  readonly signal: AbortSignal;
}
