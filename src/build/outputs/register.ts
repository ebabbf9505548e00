import { PathLocks } from "../../base/lock.ts";
import { removeTree } from "../../base/remove-tree.ts";
import { printHash } from "../../formats/hash.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { signPath } from "../../formats/signature.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { realPathOf } from "../../store/capabilities.ts";
import { closureOf } from "../../store/closure.ts";
import { ownSecretKeys } from "../../store/keys.ts";
import { moveObject } from "../../store/local/files.ts";
import { requirePathInfo } from "../../store/queries.ts";
import { BuildFault } from "../fault.ts";
import { hasDiffHook, runDiffHook } from "../hooks.ts";
import type { Attempt } from "../local/launch.ts";
import { checkOutput } from "./checks.ts";
import { type FinishedOutput, finishOutputs } from "./finish.ts";

/** Checks what a builder produced and makes it valid, all or nothing. Returns the path of every output. */
export async function registerOutputs(attempt: Attempt): Promise<Map<string, StorePath>> {
  const { store, job } = attempt;
  const finished = await finishOutputs(attempt);
  await checkFixedHash(attempt, finished);

  const kept = new Map(
    [...job.outputs].flatMap(([name, { path, state }]) => (path && state === "sound" ? [[name, path] as const] : [])),
  );
  const outputs = new Map([...kept, ...finished.map(({ name, info }) => [name, info.path] as const)]);
  const infos = new Map([
    ...job.inputs,
    ...(await closureOf(store, kept.values())),
    ...finished.map(({ info }) => [info.path, info] as const),
  ]);
  for (const { name, info } of finished)
    checkOutput({ storeDir: store.storeDir, recipe: job.recipe, outputs, infos }, name, info);

  if (job.mode !== "check" || job.recipe.kind === "impure") {
    await install(attempt, finished, true);
    return outputs;
  }
  for (const output of finished) await compare(attempt, output);
  return kept;
}

async function checkFixedHash(attempt: Attempt, [output]: readonly FinishedOutput[]): Promise<void> {
  const { drvPath, fixedAddress } = attempt.job.recipe;
  if (!fixedAddress || !output?.info.ca) return;
  const { path, references } = output.info;
  const [specified, actual] = [fixedAddress.hash, output.info.ca.hash];
  if (specified !== actual) {
    // Kept under the path that it does have, so that correcting the hash needs no second download.
    if (attempt.job.mode === "normal") await install(attempt, [output], false);
    const lines = [
      `hash mismatch in fixed-output derivation '${drvPath}':`,
      `  specified: ${printHash(specified, "sri")}`,
      `     got:    ${printHash(actual, "sri")}`,
    ];
    throw new BuildFault("hash-mismatch", lines.join("\n"), {}, { hashMismatch: { specified, actual } });
  }
  if (references.length === 0) return;
  const found = `'${drvPath}' references ${references.length} distinct paths, e.g. '${references.find((each) => each !== path) ?? path}'`;
  throw new BuildFault("hash-mismatch", `fixed-output derivations must not reference store paths: ${found}`);
}

/** Unless `needed`, gives up rather than wait for another process that is making the same path. */
async function install(
  { context, store, job }: Attempt,
  outputs: readonly FinishedOutput[],
  needed: boolean,
): Promise<void> {
  const repair = job.mode === "repair";
  const paths = outputs.map(({ info }) => info.path);
  await store.protect(paths);
  const locked = new Set(job.recipe.paths.values());
  const unlocked = paths.filter((path) => !locked.has(path)).map((path) => realPathOf(store, path));
  const locks = needed ? await PathLocks.acquire(unlocked, context) : PathLocks.tryAcquire(unlocked);
  if (!locks) return;
  const valid = await store.queryValidPaths(paths);
  try {
    // Content that the store already has stays as it is.
    const placed = outputs.filter(({ info }) => repair || !valid.has(info.path));
    for (const { location, info } of placed) {
      if (location !== realPathOf(store, info.path)) moveObject(location, realPathOf(store, info.path));
    }
    const keys = ownSecretKeys(context);
    await store.local!.register(
      placed.map(({ info }) => signPath(info, keys)),
      { repair },
    );
  } catch (error) {
    for (const path of paths) if (!valid.has(path)) removeTree(realPathOf(store, path));
    throw error;
  } finally {
    locks.release();
  }
}

/** For `--rebuild`: holds a new output against the one in the store, which stays as it is. */
async function compare(attempt: Attempt, { name, location, info }: FinishedOutput): Promise<void> {
  const { context, store, job, workspace } = attempt;
  const { path, state } = job.outputs.get(name)!;
  if (!path || state !== "sound") return;
  const stored = await requirePathInfo(store, path);
  if (stored.narHash === info.narHash && path === info.path) return vouchFor(attempt, stored);

  const message = `derivation '${job.recipe.drvPath}' may not be deterministic: output '${path}' differs`;
  if (!context.settings.get("keep-failed") && !hasDiffHook(context.settings)) {
    throw new BuildFault("not-deterministic", message, {
      hint: "With '--keep-failed' the second result is kept, to compare.",
    });
  }
  const original = realPathOf(store, path);
  moveObject(location, `${original}.check`);
  if (hasDiffHook(context.settings))
    await runDiffHook(context, [original, `${original}.check`, job.recipe.drvPath, workspace.buildDir], workspace.user);
  throw new BuildFault("not-deterministic", `${message} from '${original}.check'`);
}

/** A downloaded path that has been reproduced here is as good as one built here. */
async function vouchFor({ context, store }: Attempt, stored: PathInfo): Promise<void> {
  if (!stored.ultimate) await store.local!.register([signPath({ ...stored, ultimate: true }, ownSecretKeys(context))]);
}
