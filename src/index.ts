// The library. Whatever is exported here keeps working in every later release, so add to it sparingly.
export { type ErrorKind, type ErrorReport, FirnError, type Frame, type SourceLocation } from "./base/errors.ts";
export type { Activity, FirnEvent, Level, PlannedWork } from "./base/events.ts";
export { openSession } from "./library/open-session.ts";
export type * from "./library/types.ts";
