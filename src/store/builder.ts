import type { ErrorReport } from "../base/errors.ts";
import type { Derivation } from "../formats/derivation.ts";
import type { DerivedPath } from "../formats/derived-path.ts";
import type { Hash } from "../formats/hash.ts";
import type { Realisation } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "./store.ts";

/** `check` builds valid outputs again and compares; `repair` replaces damaged ones. */
export type BuildMode = "normal" | "repair" | "check";

export type SuccessStatus = "built" | "substituted" | "already-valid" | "resolves-to-already-valid";

export type FailureStatus =
  | "permanent-failure"
  | "input-rejected"
  | "output-rejected"
  | "transient-failure"
  | "timed-out"
  | "misc-failure"
  | "dependency-failed"
  | "log-limit-exceeded"
  | "not-deterministic"
  | "no-substituters"
  | "hash-mismatch"
  /** Stopped because another build failed. Never shown to the user. */
  | "cancelled";

interface Attempt {
  readonly path: DerivedPath;
  /** Seconds since 1970; present when a builder ran. */
  readonly startTime?: number | undefined;
  readonly stopTime?: number | undefined;
}

export interface BuildSuccess extends Attempt {
  readonly ok: true;
  readonly status: SuccessStatus;
  /** The wanted outputs, by name in sorted order. Empty for an opaque path. */
  readonly outputs: ReadonlyMap<string, StorePath>;
  /** For those outputs whose path is not in the derivation. */
  readonly realisations?: readonly Realisation[];
}

export interface BuildFailure extends Attempt {
  readonly ok: false;
  readonly status: FailureStatus;
  readonly error: ErrorReport;
  /** For `dependency-failed`: the failed results that this one waited for. */
  readonly causes?: readonly BuildFailure[];
  /** For `hash-mismatch`. */
  readonly hashMismatch?: { readonly specified: Hash; readonly actual: Hash } | undefined;
}

export type BuildResult = BuildSuccess | BuildFailure;

/** What building some paths would take. */
export interface BuildPlan {
  /** Inputs come before the derivations that need them. */
  readonly willBuild: readonly StorePath[];
  readonly willSubstitute: readonly StorePath[];
  readonly unknown: readonly StorePath[];
  readonly downloadSize: number;
  readonly narSize: number;
}

export interface BuildOptions {
  readonly mode?: BuildMode | undefined;
  /** Where the derivations are, if not in the store that builds. */
  readonly evalStore?: Store | undefined;
}

/** Makes paths valid, by substituting or building them. A failed build is a result, not an exception. */
export interface Builder {
  plan(paths: readonly DerivedPath[], options?: BuildOptions): Promise<BuildPlan>;
  /** One result for each path, in the same order. */
  build(paths: readonly DerivedPath[], options?: BuildOptions): Promise<BuildResult[]>;
  /** Builds a derivation that need not be in the store, and whose inputs are all valid `inputSrcs`. */
  buildDerivation(drvPath: StorePath, derivation: Derivation, mode?: BuildMode): Promise<BuildResult>;
}
