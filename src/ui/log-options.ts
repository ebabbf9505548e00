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
  /** The classic programs print builders' output, and draw nothing, unless told otherwise. */
  readonly classic: boolean;
  readonly logFormat?: LogFormat | undefined;
  readonly buildLogs?: boolean | undefined;
  /** Steps up or down from the default verbosity. */
  readonly louder: number;
  readonly debug: boolean;
}
