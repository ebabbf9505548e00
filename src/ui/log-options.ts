import { LEVELS, type Level } from "../base/events.ts";

export const LOG_FORMATS = [
  "raw",
  "raw-with-logs",
  "bar",
  "bar-with-logs",
  "multiline",
  "multiline-with-logs",
  "internal-json",
] as const;

export type LogFormat = (typeof LOG_FORMATS)[number];

/** What the command line says about logging. */
export interface LogOptions {
  /** The classic programs print what builders write, unless told otherwise. */
  readonly classic: boolean;
  readonly logFormat?: LogFormat | undefined;
  readonly buildLogs?: boolean | undefined;
  /** Steps up or down from the default verbosity. */
  readonly louder: number;
  readonly debug: boolean;
}

/** What the options come to, on this standard error. */
export interface LogMode {
  readonly json: boolean;
  /** What is drawn below the log. */
  readonly live: "tree" | "bar" | undefined;
  /** Whether builders' lines are printed, and whether after the derivation's name. */
  readonly buildLogs: "named" | "bare" | undefined;
  /** Nix's number for it: 3 by default, and one more for each `-v`. */
  readonly verbosity: number;
  /** Whether lines that only narrate the work give way to the live display. */
  readonly terse: boolean;
}

export function logModeOf({ classic, logFormat, buildLogs, louder, debug }: LogOptions, capable: boolean): LogMode {
  const format = logFormat ?? (classic ? "multiline-with-logs" : "multiline");
  const verbosity = Math.max(0, Math.min(LEVELS.length - 1, rank(debug ? "debug" : "info") + louder));
  const shape = format.startsWith("multiline") ? "tree" : format.startsWith("bar") ? "bar" : undefined;
  const live = capable && verbosity >= rank("info") ? shape : undefined;
  const logs = buildLogs ?? format.endsWith("-with-logs");
  const bare = logFormat ? shape === undefined : classic;
  return {
    json: format === "internal-json",
    live,
    buildLogs: logs ? (bare ? "bare" : "named") : undefined,
    verbosity,
    terse: live !== undefined && !classic && verbosity === rank("info"),
  };
}

export function rank(level: Level): number {
  return LEVELS.indexOf(level);
}
