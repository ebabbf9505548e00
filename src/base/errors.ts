/** A place in a source file. Lines and columns count from 1. */
export interface SourceLocation {
  /** A path that the user can open, or `«string»` or `«stdin»`. */
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly excerpt?: { readonly before?: string; readonly line: string; readonly after?: string };
  /** Set when the file belongs to a fetched input rather than to the user. */
  readonly inInput?: boolean;
}

/** One step on the way to an error, such as "while evaluating the attribute 'x'". */
export interface Frame {
  readonly message: string;
  readonly location?: SourceLocation | undefined;
  /** Set on `addErrorContext` messages and the like, which are shown even when the trace is folded. */
  readonly always?: boolean;
}

/** What a caller can tell errors apart by. */
export type ErrorKind =
  | "failure"
  | "usage"
  | "syntax"
  | "evaluation"
  | "missing-attribute"
  | "not-found"
  | "invalid-path"
  | "bad-format"
  | "forbidden"
  | "unsupported"
  | "network"
  | "build"
  | "interrupted";

export interface ErrorDetails {
  readonly kind?: ErrorKind | undefined;
  /** What the user can do about it. */
  readonly hint?: string | undefined;
  readonly location?: SourceLocation | undefined;
  /** Innermost first. */
  readonly trace?: readonly Frame[] | undefined;
  /** Names that the user may have meant. */
  readonly suggestions?: readonly string[] | undefined;
  readonly exitCode?: number | undefined;
}

/** An error as plain data, to cross a thread or sit in an event. */
export interface ErrorReport extends ErrorDetails {
  readonly message: string;
}

/** A failure to explain to the user. Any other exception is a bug in Firn. */
export class FirnError extends Error implements ErrorReport {
  override readonly name = "FirnError";
  readonly kind: ErrorKind;
  readonly hint: string | undefined;
  readonly location: SourceLocation | undefined;
  readonly trace: Frame[];
  readonly suggestions: readonly string[];
  readonly exitCode: number;

  constructor(message: string, details: ErrorDetails = {}) {
    super(message);
    this.kind = details.kind ?? "failure";
    this.hint = details.hint;
    this.location = details.location;
    this.trace = [...(details.trace ?? [])];
    this.suggestions = details.suggestions ?? [];
    this.exitCode = details.exitCode ?? 1;
  }
}

export function isFirnError(error: unknown, ...kinds: ErrorKind[]): error is FirnError {
  return error instanceof FirnError && (kinds.length === 0 || kinds.includes(error.kind));
}

/** Whether a system call failed, with one of the given codes if any are given. @internal */
export function isSystemError(error: unknown, ...codes: string[]): error is NodeJS.ErrnoException {
  if (!(error instanceof Error && "code" in error && typeof error.code === "string")) return false;
  return codes.length === 0 ? "errno" in error : codes.includes(error.code);
}

/** For housekeeping that may fail, as in a read-only folder. Returns whether no system call did. @internal */
export function attempt(work: () => void): boolean {
  try {
    work();
    return true;
  } catch (error) {
    if (isSystemError(error)) return false;
    throw error;
  }
}

/** Where the C library's words differ from Node's by more than a capital. */
const STRERROR: Partial<Record<string, string>> = {
  EBUSY: "Device or resource busy",
  EEXIST: "File exists",
  EIO: "Input/output error",
  EISDIR: "Is a directory",
  ELOOP: "Too many levels of symbolic links",
  ENAMETOOLONG: "File name too long",
  EXDEV: "Invalid cross-device link",
};

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node words these as "ENOENT: no such file or directory, open '/x'"; scripts match on strerror's wording.
  const [, code = "", reason, action] =
    (isSystemError(error) && /^(E[A-Z\d]+): ([^,]+), (.*)$/s.exec(error.message)) || [];
  if (!reason) return error.message;
  return `cannot ${action}: ${STRERROR[code] ?? reason.charAt(0).toUpperCase() + reason.slice(1)}`;
}

export function toFirnError(error: unknown): FirnError {
  if (error instanceof FirnError) return error;
  if (error instanceof Error && error.name === "AbortError") return interrupted();
  const kind = isSystemError(error, "ENOENT") ? "not-found" : "failure";
  return Object.assign(new FirnError(messageOf(error), { kind }), { cause: error });
}

export function reportOf(error: unknown): ErrorReport {
  const { message, kind, hint, location, trace, suggestions, exitCode } = toFirnError(error);
  return { message, kind, hint, location, trace, suggestions, exitCode };
}

/** Adds an outer step to an error's trace: `throw whileDoing(error, "while fetching the input 'x'")`. */
export function whileDoing(error: unknown, message: string): FirnError {
  const traced = toFirnError(error);
  traced.trace.push({ message, always: true });
  return traced;
}

export function interrupted(): FirnError {
  return new FirnError("interrupted by the user", { kind: "interrupted" });
}

export function usageError(message: string, details: ErrorDetails = {}): FirnError {
  return new FirnError(message, { ...details, kind: "usage" });
}

export function formatError(message: string, details: ErrorDetails = {}): FirnError {
  return new FirnError(message, { ...details, kind: "bad-format" });
}
