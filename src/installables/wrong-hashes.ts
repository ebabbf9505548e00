import { readFileSync, statSync } from "node:fs";
import { type Bytes, bytesOf, toText } from "../base/bytes.ts";
import { FirnError } from "../base/errors.ts";
import { replaceFile } from "../base/replace-file.ts";
import type { BuildError } from "../build/failure.ts";
import { NOWHERE } from "../evaluation/cursor.ts";
import { type Hash, printHash } from "../formats/hash.ts";
import { findHash, type HashSpot } from "../formats/hash-spots.ts";
import type { Target } from "./build.ts";
import type { Session } from "./session.ts";

/** A fixed output whose hash is not the one that was given, and where that one is written. */
interface WrongHash {
  readonly specified: Hash;
  readonly actual: Hash;
  readonly spots: readonly (HashSpot & { readonly file: string })[];
}

class HashMismatchError extends FirnError {
  override readonly cause: BuildError;
  readonly wrongHashes: readonly WrongHash[];

  constructor(cause: BuildError, wrongHashes: readonly WrongHash[]) {
    const hint = [...new Set(wrongHashes.map((wrong) => describe(wrong, wrongHashes)))].join("\n");
    super(cause.message, { kind: cause.kind, exitCode: cause.exitCode, trace: cause.trace, hint });
    this.cause = cause;
    this.wrongHashes = wrongHashes;
  }
}

/** Looks for each wrong hash in those of the user's files that evaluation read. */
export async function withHashLocations(
  session: Session,
  targets: readonly Target[],
  error: BuildError,
): Promise<FirnError> {
  if (!targets.some(({ origin }) => origin)) return error;
  const sources = (await filesBehind(session, targets)).map((file) => ({ file, text: bytesOf(readFileSync(file)) }));
  const wrongHashes = error.rootCauses
    .flatMap(({ hashMismatch }) => hashMismatch ?? [])
    .map(({ specified, actual }) => ({
      specified,
      actual,
      spots: sources.flatMap(({ file, text }) => findHash(text, specified, actual).map((spot) => ({ ...spot, file }))),
    }));
  return new HashMismatchError(error, wrongHashes);
}

/**
 * Rewrites each wrong hash behind `error` that leaves no doubt. If there is none, throws the error.
 * `written` gathers the new hashes: one of them that is wrong in turn belongs to an output that is never the same twice.
 */
export function fixHashes({ events }: Session, error: unknown, written: Set<string>): void {
  if (!(error instanceof HashMismatchError)) throw error;
  const { wrongHashes, cause } = error;
  if (wrongHashes.some(({ specified }) => written.has(specified))) {
    throw new FirnError(cause.message, { hint: "The output differs on each build, so no hash can be right for it." });
  }
  const fixable = wrongHashes.filter((wrong) => isFixable(wrong, wrongHashes));
  if (fixable.length === 0) throw error;
  for (const { actual } of fixable) written.add(actual);
  const spots = fixable.flatMap((wrong) => wrong.spots);
  // From the end, so that the offsets of the others hold.
  for (const { file, line, start, written: old, replacement } of spots.toSorted((a, b) => b.start - a.start)) {
    const text = bytesOf(readFileSync(file));
    if (!text.startsWith(old, start)) throw new FirnError(`'${file}' changed during the build, so it was left alone`);
    const fixed = (text.slice(0, start) + replacement + text.slice(start + old.length)) as Bytes;
    replaceFile(file, toText(fixed));
    events.say("notice", `${file}:${line}: replaced ${old} with ${replacement}`);
  }
}

/** The answer may have come from the cache, so the files are found by evaluating again. */
async function filesBehind(session: Session, targets: readonly Target[]): Promise<string[]> {
  const evaluator = session.quietEvaluator();
  try {
    for (const origin of new Set(targets.map((target) => target.origin))) await origin?.(evaluator);
    const files = new Set(await evaluator.ask(NOWHERE, "userFiles", null));
    return [...files].filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile());
  } catch {
    // The mismatch is the error to report, even if the sources have been edited into not evaluating since.
    return [];
  } finally {
    await evaluator.close();
  }
}

function isFixable({ specified, actual, spots }: WrongHash, all: readonly WrongHash[]): boolean {
  return spots.length === 1 && all.every((other) => other.specified !== specified || other.actual === actual);
}

function describe(wrong: WrongHash, all: readonly WrongHash[]): string {
  const hash = printHash(wrong.specified, "sri");
  const places = wrong.spots.map(({ file, line }) => `${file}:${line}`).join(", ");
  if (isFixable(wrong, all)) return `The wrong hash is written at ${places}; 'nix build --fix-hashes' replaces it.`;
  if (wrong.spots.length === 0) return `${hash} is written in none of your own files, so it cannot be fixed for you.`;
  const doubt = wrong.spots.length > 1 ? "is written more than once" : "stands for different contents";
  return `${hash} ${doubt}, so it cannot be fixed for you: ${places}.`;
}
