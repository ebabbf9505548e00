import { stripVTControlCharacters } from "node:util";
import type { ErrorReport } from "../../base/errors.ts";
import { built, type DerivedPath } from "../../formats/derived-path.ts";
import { parseHash, zeroHash } from "../../formats/hash.ts";
import { outputId, type Realisation } from "../../formats/path-info.ts";
import { tryParseStorePath } from "../../formats/store-path.ts";
import type { WireBuildResult } from "../../formats/wire/common.ts";
import type { BuildFailure, BuildResult, SuccessStatus } from "../builder.ts";

const SUCCESSES: readonly string[] = [
  "built",
  "substituted",
  "already-valid",
  "resolves-to-already-valid",
] satisfies SuccessStatus[];
const HASH_MISMATCH = /hash mismatch in fixed-output.*?specified: +(\w+-[\w+/]+=*)\s+got: +(\w+-[\w+/]+=*)/s;
const TIMED_OUT = /^(building of '.*' )?timed out after \d+ seconds/;

/** The wire wants an identifier for every output, but peers read only its name unless it is content-addressed. */
const NO_HASH = zeroHash("sha256");

export function toWire(result: BuildResult): WireBuildResult {
  const { startTime, stopTime } = result;
  const times = { startTime, stopTime, timesBuilt: startTime ? 1 : 0 };
  if (!result.ok) {
    const { status: ours } = result;
    const status = ours === "hash-mismatch" ? "output-rejected" : ours === "cancelled" ? "misc-failure" : ours;
    const steps = (result.error.trace ?? []).map(({ message }) => `\n… ${message}`);
    return { ...times, status, message: messageWithHint(result.error) + steps.join(""), outputs: new Map() };
  }
  const realisations = [...result.outputs].map(
    ([name, outPath]): Realisation =>
      result.realisations?.find(({ id }) => id.endsWith(`!${name}`)) ?? {
        id: outputId(NO_HASH, name),
        outPath,
        signatures: [],
      },
  );
  return {
    ...times,
    status: result.status,
    message: "",
    outputs: new Map(realisations.map((each) => [each.id, each])),
  };
}

export function fromWire(
  path: DerivedPath,
  { status, message, startTime, stopTime, outputs }: WireBuildResult,
): BuildResult {
  const attempt = { path, startTime, stopTime };
  if (!SUCCESSES.includes(status)) {
    const known = status === "cached-failure" ? "permanent-failure" : (status as BuildFailure["status"]);
    return { ...attempt, ...failureFrom(known, message) };
  }
  const wanted = (name: string): boolean =>
    path.kind === "built" && (path.outputs === "all" || path.outputs.includes(name));
  const named = [...outputs.values()]
    .map((realisation) => [realisation.id.slice(realisation.id.indexOf("!") + 1), realisation] as const)
    .filter(([name]) => wanted(name))
    .sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    ...attempt,
    ok: true,
    status: status as SuccessStatus,
    outputs: new Map(named.map(([name, { outPath }]) => [name, outPath])),
    realisations: named.map(([, realisation]) => realisation).filter(({ id }) => !id.startsWith(NO_HASH)),
  };
}

/** The wire has no status for a hash mismatch, so it is recognised by its message. */
export function failureFrom(status: BuildFailure["status"], coloured: string): Omit<BuildFailure, "path"> {
  const error = { message: plainMessage(coloured), kind: "build" } as const;
  const [, specified, actual] = (status === "output-rejected" && HASH_MISMATCH.exec(error.message)) || [];
  if (!specified || !actual) return { ok: false, status, error };
  const hashMismatch = { specified: parseHash(specified), actual: parseHash(actual) };
  return { ok: false, status: "hash-mismatch", error, hashMismatch };
}

/**
 * A daemon's result says only that a dependency failed. Among the errors that it `reported` on the way, these are
 * the causes that a caller acts on: they have exit codes of their own, and a wrong hash can be corrected.
 */
export function withCauses(storeDir: string, results: BuildResult[], reported: readonly string[]): BuildResult[] {
  const isDependent = (result: BuildResult): result is BuildFailure => result.status === "dependency-failed";
  const first = results.find(isDependent);
  if (!first) return results;
  const causes = reported.flatMap((message) => {
    const failure = failureFrom(TIMED_OUT.test(message) ? "timed-out" : "output-rejected", message);
    const drvPath = tryParseStorePath(storeDir, /'([^']*\.drv)'/.exec(message)?.[1] ?? "");
    return failure.status === "output-rejected" ? [] : { path: drvPath ? built(drvPath) : first.path, ...failure };
  });
  return causes.length > 0 ? results.map((result) => (isDependent(result) ? { ...result, causes } : result)) : results;
}

/** A peer's error text, without its colours or its heading. */
export function plainMessage(text: string): string {
  return stripVTControlCharacters(text)
    .replace(/^error:\s*/, "")
    .trimEnd();
}

export function messageWithHint({ message, hint }: ErrorReport): string {
  return hint ? `${message}\n${hint}` : message;
}
