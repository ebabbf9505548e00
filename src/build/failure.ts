import { type ErrorDetails, FirnError } from "../base/errors.ts";
import type { Events } from "../base/events.ts";
import { printDerivedPath } from "../formats/derived-path.ts";
import type { BuildFailure, BuildResult, BuildSuccess, FailureStatus } from "../store/builder.ts";

/** The bits of the classic commands' exit status. Several failures combine theirs. */
const EXIT_BITS: Partial<Record<FailureStatus, number>> = {
  "permanent-failure": 100,
  "input-rejected": 100,
  // A root cause only through a daemon, where only a timeout or a wrong hash further down can be told.
  "dependency-failed": 100,
  "timed-out": 101,
  "hash-mismatch": 102,
  "not-deterministic": 104,
};

/** The error for builds that failed. */
export class BuildError extends FirnError {
  /** The builds and downloads that failed for reasons of their own. */
  readonly rootCauses: readonly BuildFailure[];

  constructor(message: string, details: ErrorDetails, rootCauses: readonly BuildFailure[]) {
    super(message, { ...details, kind: "build" });
    this.rootCauses = rootCauses;
  }
}

/** `nix build` and its kin exit with 1 whatever failed; the classic commands tell by 100-104 what did. */
export type ExitStyle = "plain" | "classic";

/** The results, if all are successes. Otherwise throws their `failureOf`. */
export function successesOf(
  events: Events,
  results: readonly BuildResult[],
  style: ExitStyle = "classic",
): BuildSuccess[] {
  if (results.every((result) => result.ok)) return [...results];
  throw failureOf(events, results, style);
}

/** One error for results of which some failed. If several did, each is first reported as an event. */
export function failureOf(events: Events, results: readonly BuildResult[], style: ExitStyle = "classic"): BuildError {
  const failed = results.filter((result) => !result.ok).filter(({ status }) => status !== "cancelled");
  const failures = [...new Map(failed.map((failure) => [printDerivedPath(failure.path), failure])).values()];
  const causes = rootCauses(failures);
  const bits = causes.reduce((all, { status }) => all | (EXIT_BITS[status] ?? 0), 0);
  const exitCode = (style === "classic" && bits) || 1;

  const [only] = failures;
  if (only && failures.length === 1) return new BuildError(only.error.message, { ...only.error, exitCode }, causes);
  for (const error of new Set(failures.map((failure) => failure.error))) events.emit({ type: "error", error });
  const paths = failures.map(({ path }) => `'${printDerivedPath(path)}'`).sort();
  return new BuildError(`build of ${paths.join(", ")} failed`, { exitCode }, causes);
}

/** Each failure at the bottom of these results, once. */
export function rootCauses(results: readonly BuildResult[]): BuildFailure[] {
  const failures = new Set(results.filter((result) => !result.ok));
  for (const { causes = [] } of failures) for (const cause of causes) failures.add(cause);
  const roots = [...failures].filter(({ causes, status }) => !causes?.length && status !== "cancelled");
  return [...new Map(roots.map((root) => [root.error, root])).values()];
}
