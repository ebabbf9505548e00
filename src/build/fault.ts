import { type ErrorDetails, FirnError } from "../base/errors.ts";
import { type Derivation, staticOutputPaths } from "../formats/derivation.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildFailure, FailureStatus } from "../store/builder.ts";

type Evidence = Pick<BuildFailure, "causes" | "hashMismatch">;

/** Why one path cannot be had. The scheduler turns it into a `BuildFailure`. */
export class BuildFault extends FirnError {
  readonly status: FailureStatus;
  readonly evidence: Evidence;
  times: Pick<BuildFailure, "startTime" | "stopTime"> = {};

  constructor(status: FailureStatus, message: string, details: ErrorDetails = {}, evidence: Evidence = {}) {
    super(message, { kind: "build", ...details });
    this.status = status;
    this.evidence = evidence;
  }
}

/** The lines with which the report of a failed build begins. */
export function cannotBuild(storeDir: string, drvPath: StorePath, derivation: Derivation, reason: string): string[] {
  const outputs = [...staticOutputPaths(storeDir, derivation).values()].filter((path) => path !== undefined).sort();
  const listing = outputs.length > 0 ? ["Output paths:", ...outputs.map((path) => `  ${path}`)] : [];
  return [`Cannot build '${drvPath}'.`, `Reason: ${reason}.`, ...listing];
}
