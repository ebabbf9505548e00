import { type Bytes, toText } from "../base/bytes.ts";
import { type ErrorKind, type ErrorReport, FirnError, isSystemError, reportOf } from "../base/errors.ts";

/** A place in any of an evaluator's sources: the source's start plus an offset. */
export type Position = number;
export const NO_POSITION: Position = 0;

/** Who raised an error decides what may be done with it. */
export type Cause =
  /** `throw` and `assert`, which `tryEval` catches. */
  | "thrown"
  /** Any other fault of the expression. */
  | "expression"
  /** The host or a limit. Trying again may succeed, so thunks do not remember it. */
  | "circumstance";

export interface TraceStep {
  readonly message: string;
  readonly position: Position;
  readonly always: boolean;
  readonly inner: TraceStep | undefined;
}

/**
 * A failure on its way out of the evaluator; `Evaluator.explain` turns it into a `FirnError`. It is immutable, since
 * a thunk throws the same one again, and no `Error`, since a JavaScript stack would only cost time.
 */
export class NixError {
  constructor(
    readonly report: ErrorReport,
    readonly cause: Cause,
    readonly position: Position,
    readonly trace?: TraceStep,
  ) {}
}

export interface EvalErrorDetails {
  readonly position?: Position | undefined;
  readonly kind?: ErrorKind;
  readonly cause?: Cause;
  readonly hint?: string | undefined;
  readonly suggestions?: readonly string[];
}

/** `message` is bytes, like the strings and names that it quotes. */
export function evalError(message: string, details: EvalErrorDetails = {}): NixError {
  const { position = NO_POSITION, kind = "evaluation", cause = "expression", hint, suggestions } = details;
  return new NixError({ message: toText(message as Bytes), kind, hint, suggestions }, cause, position);
}

export function infiniteRecursion(position?: Position): NixError {
  return evalError("infinite recursion encountered", { position });
}

export function callDepthError(): NixError {
  return evalError("stack overflow; max-call-depth exceeded", {
    cause: "circumstance",
    hint: "If the recursion does end, raise the setting 'max-call-depth'.",
  });
}

/** Refuses what no Nix string can hold. */
export function withoutNul(text: string, position?: Position): Bytes {
  if (!text.includes("\0")) return text as Bytes;
  const shown = text.replaceAll("\0", "\xe2\x90\x80");
  throw evalError(`input string '${shown}' cannot be represented as Nix string because it contains null bytes`, {
    position,
  });
}

/** Whether `tryEval` would catch it. */
export function isCatchable(error: unknown): boolean {
  return error instanceof NixError && error.cause === "thrown";
}

/** Undefined for a bug in Firn, which should keep its JavaScript stack. */
export function asNixError(error: unknown): NixError | undefined {
  if (error instanceof NixError) return error;
  if (error instanceof FirnError || isSystemError(error)) {
    return new NixError(reportOf(error), "circumstance", NO_POSITION);
  }
  if (!(error instanceof RangeError)) return undefined;
  const overflow = error.message.includes("call stack");
  const message = overflow ? "stack overflow (possible infinite recursion)" : `a value is too large: ${error.message}`;
  return evalError(message, { cause: "circumstance" });
}

/** Gives an error a position, unless it has one. */
export function located(error: unknown, position: Position): unknown {
  const known = asNixError(error);
  if (!known || known.position !== NO_POSITION) return known ?? error;
  return new NixError(known.report, known.cause, position, known.trace);
}

/** Adds an outer step to an error's trace. `message` is bytes. */
export function traced(error: unknown, message: string, position: Position = NO_POSITION, always = false): unknown {
  const known = asNixError(error);
  if (!known) return error;
  const step = { message, position, always, inner: known.trace };
  return new NixError(known.report, known.cause, known.position || position, step);
}
