import { lstatSync } from "node:fs";
import { isFirnError } from "../../base/errors.ts";
import { paced } from "../../base/pace.ts";
import { DiskTree } from "../../base/source-tree.ts";
import { tap } from "../../base/streams.ts";
import { type ContentScheme, contentAddressedPath, schemeOf } from "../../formats/content-address.ts";
import { isArchived } from "../../formats/content-hash.ts";
import { type DerivationOutput, outputPathName } from "../../formats/derivation.ts";
import type { Hash } from "../../formats/hash.ts";
import { hashStream } from "../../formats/hashing.ts";
import { dumpNar } from "../../formats/nar/dump.ts";
import { restoreNar } from "../../formats/nar/restore.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { byHashPart, ReferenceScanner, rewriteHashParts } from "../../formats/references.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { addressHashOf } from "../../store/contents.ts";
import { canonicalise } from "../../store/local/canonicalise.ts";
import { BuildFault } from "../fault.ts";
import type { Attempt } from "../local/launch.ts";

/** An output in its final form, but not yet in its final place. */
export interface FinishedOutput {
  readonly name: string;
  readonly location: string;
  readonly info: PathInfo;
}

/** An output's files, and which paths the builder mentioned in them. */
interface Scan {
  readonly location: string;
  readonly narHash: Hash;
  readonly narSize: number;
  readonly mentions: ReadonlySet<StorePath>;
}

interface RawOutput {
  readonly name: string;
  readonly scratch: StorePath;
  readonly files: Scan;
  readonly references: readonly StorePath[];
}

/** Turns what a builder left behind into store objects, each after the other outputs that it refers to. */
export async function finishOutputs(attempt: Attempt): Promise<FinishedOutput[]> {
  const { job, workspace } = attempt;
  /** The final path of each scratch path, as far as it is known yet. */
  const finalPaths = new Map<StorePath, StorePath>();
  const waiting = new Map<StorePath, RawOutput>();
  const hardLinks = new Set<string>();
  for (const [name, { path, state }] of job.outputs) {
    const scratch = workspace.scratchPaths.get(name)!;
    if (path && (state === "sound" || job.recipe.kind === "input-addressed")) finalPaths.set(scratch, path);
    if (state !== "sound" || job.mode === "check")
      waiting.set(scratch, await takeOver(attempt, name, scratch, hardLinks));
  }

  const finished: FinishedOutput[] = [];
  const isReady = ({ scratch, references }: RawOutput): boolean =>
    references.every((path) => path === scratch || !waiting.has(path));
  while (waiting.size > 0) {
    const next = [...waiting.values()].find(isReady);
    if (!next) throw cycleIn(job.recipe.drvPath, waiting);
    const output = await finish(attempt, next, finalPaths);
    waiting.delete(next.scratch);
    finalPaths.set(next.scratch, output.info.path);
    finished.push(output);
  }
  return finished;
}

async function takeOver(
  attempt: Attempt,
  name: string,
  scratch: StorePath,
  hardLinks: Set<string>,
): Promise<RawOutput> {
  const { context, job, workspace } = attempt;
  const { drvPath, networked, builtIn, options } = job.recipe;
  const location = workspace.locate(scratch);
  const stats = lstatSync(location, { throwIfNoEntry: false });
  if (!stats)
    throw rejected(`builder for '${drvPath}' failed to produce output path for output '${name}' at '${scratch}'`);
  // In the real store, anyone could have written to such an output.
  if (!builtIn && !stats.isSymbolicLink() && stats.mode & 0o022) {
    throw rejected(
      `suspicious ownership or permission on '${scratch}' for output '${name}'; rejecting this build output`,
    );
  }
  try {
    await canonicalise(context, location, { owner: workspace.user?.uid, seen: hardLinks });
    // A builder with a network could have passed an open file to an accomplice, so only a copy is safe from change.
    const files = await scan(attempt, networked && !builtIn ? await copy(attempt, location, new Map()) : location);
    return { name, scratch, files, references: options.discardReferences.includes(name) ? [] : [...files.mentions] };
  } catch (error) {
    if (!isFirnError(error) || error.kind === "interrupted") throw error;
    throw rejected(`output '${name}' of '${drvPath}' is rejected: ${error.message.replace(location, scratch)}`);
  }
}

async function scan({ context, job, workspace }: Attempt, location: string): Promise<Scan> {
  const scanner = new ReferenceScanner([...job.inputs.keys(), ...workspace.scratchPaths.values()]);
  const nar = tap(paced(dumpNar(new DiskTree(location)), context.signal), (chunk) => scanner.update(chunk));
  const { hash, size } = await hashStream("sha256", nar);
  return { location, narHash: hash, narSize: size, mentions: scanner.found };
}

async function copy(
  { context, workspace }: Attempt,
  location: string,
  moves: ReadonlyMap<StorePath, StorePath>,
): Promise<string> {
  const nar = paced(dumpNar(new DiskTree(location)), context.signal);
  const target = workspace.spare();
  await restoreNar(moves.size > 0 ? rewriteHashParts(nar, byHashPart(moves)) : nar, target, { canonical: true });
  return target;
}

/** Makes the files mention final paths in place of scratch paths. They are copied only if they need to change. */
async function relocate(attempt: Attempt, before: Scan, finalPaths: Iterable<[StorePath, StorePath]>): Promise<Scan> {
  const moves = new Map([...finalPaths].filter(([from, to]) => from !== to && before.mentions.has(from)));
  if (moves.size === 0) return before;
  return { ...(await scan(attempt, await copy(attempt, before.location, moves))), mentions: before.mentions };
}

async function finish(
  attempt: Attempt,
  output: RawOutput,
  finalPaths: ReadonlyMap<StorePath, StorePath>,
): Promise<FinishedOutput> {
  const { drvPath, derivation } = attempt.job.recipe;
  const { name, scratch } = output;
  const refersToSelf = output.references.includes(scratch);
  const others = output.references.filter((path) => path !== scratch).map((path) => finalPaths.get(path) ?? path);
  const scheme = schemeFor(derivation.outputs.get(name)!);

  // The address depends on the others' final paths, and the output's own final path on the address.
  const files = await relocate(
    attempt,
    output.files,
    [...finalPaths].filter(([from]) => from !== scratch),
  );
  const ca = scheme && { method: scheme.method, hash: await contentHash(attempt, files, scheme, scratch) };
  const path = ca
    ? contentAddressedPath(attempt.store.storeDir, outputPathName(derivation.name, name), ca, others, refersToSelf)
    : finalPaths.get(scratch)!;
  const { location, narHash, narSize } = await relocate(attempt, files, [[scratch, path]]);

  const references = [...new Set([...others, ...(refersToSelf ? [path] : [])])].sort();
  return {
    name,
    location,
    info: { path, narHash, narSize, references, ca, deriver: drvPath, ultimate: true, signatures: [] },
  };
}

function schemeFor(output: DerivationOutput): ContentScheme | undefined {
  if (output.kind === "fixed") return schemeOf(output.address);
  return output.kind === "floating" || output.kind === "impure" ? output : undefined;
}

async function contentHash(
  { context }: Attempt,
  { location, narHash, mentions }: Scan,
  scheme: ContentScheme,
  scratch: StorePath,
): Promise<Hash> {
  const stats = lstatSync(location);
  if (!isArchived(scheme.method) && (!stats.isFile() || stats.mode & 0o100)) {
    const reason = "since recursive hashing is not enabled (one of outputHashMode={flat,text} is true)";
    throw rejected(`output path '${scratch}' should be a non-executable regular file ${reason}`);
  }
  const self = mentions.has(scratch) ? scratch : undefined;
  if (!self && scheme.method === "nar" && scheme.algorithm === "sha256") return narHash;
  return addressHashOf(new DiskTree(location), scheme, context.signal, self);
}

/** Each of these refers to another of them, so following references must come round. */
function cycleIn(drvPath: StorePath, outputs: ReadonlyMap<StorePath, RawOutput>): BuildFault {
  const after = ({ scratch, references }: RawOutput): RawOutput =>
    outputs.get(references.find((path) => path !== scratch && outputs.has(path))!)!;
  const trail = new Set([...outputs.values()].slice(0, 1));
  for (const output of trail) trail.add(after(output));
  const last = [...trail].at(-1)!;
  return rejected(
    `cycle detected in build of '${drvPath}' in the references of output '${after(last).name}' from output '${last.name}'`,
  );
}

function rejected(message: string): BuildFault {
  return new BuildFault("output-rejected", message);
}
