import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { FirnError, whileDoing } from "../base/errors.ts";
import type { FlakeGraph } from "../evaluation/fetching/flake-graph.ts";
import type { FetchedInput } from "../fetch/fetcher.ts";
import { ALL_REGISTRIES } from "../fetch/registries.ts";
import type { ConfigOptions } from "./config.ts";
import { graphOf } from "./graph.ts";
import { type Flake, loadFlake, ownLockFile } from "./load.ts";
import { parseLockFile, printLockFile } from "./lock-file.ts";
import { describeChanges, type LockNode } from "./lock-graph.ts";
import { Locker, type LockerOptions } from "./locker.ts";
import { type FlakeRef, showFlakeRef } from "./reference.ts";
import { type FlakeHost, resolveFlakeRef } from "./resolve.ts";
import type { SaveOptions } from "./save.ts";

export interface LockOptions extends LockerOptions, SaveOptions, ConfigOptions {
  /** Lock every input anew. */
  readonly recreate?: boolean | undefined;
  /** Whether to save a lock file that has changed. The default is true. */
  readonly write?: boolean | undefined;
  /** Read this in place of the flake's own lock file. */
  readonly referenceLockFile?: string | undefined;
  /** Whether the flake's `nixConfig` may change settings. */
  readonly applyConfig?: boolean | undefined;
}

/** A flake with every input pinned. Its own tree has been neither hashed nor copied. */
export interface LockedFlake {
  readonly original: FlakeRef;
  /** After the registries. */
  readonly resolved: FlakeRef;
  readonly description: string | undefined;
  readonly fetched: FetchedInput;
  readonly lockFile: LockNode;
  /** The root of a cursor to its outputs. */
  readonly graph: FlakeGraph;
}

export async function lockFlake(host: FlakeHost, original: FlakeRef, options: LockOptions = {}): Promise<LockedFlake> {
  const { settings, events } = host;
  settings.requireFeature("flakes");
  const useRegistries = options.useRegistries ?? settings.get("use-registries");
  const resolved = await resolveFlakeRef(host, original, useRegistries ? ALL_REGISTRIES : []);
  let flake = await loadFlake(host, resolved);
  if (options.applyConfig && flake.manifest.config.length > 0) {
    await (await import("./config.ts")).applyConfig(host, flake, options);
  }

  try {
    const old = oldLockFile(host, flake, options.referenceLockFile);
    const locker = new Locker(host, flake, options);
    const lockFile = await locker.lock(options.recreate ? undefined : old);
    const changed = options.outputLockFile !== undefined || printLockFile(lockFile) !== printLockFile(old);
    const unsaved = changed && options.write === false;
    let saved = false;
    if (unsaved) {
      const changes = describeChanges(old, lockFile);
      events.warn(`not writing modified lock file of flake '${showFlakeRef(original)}':\n${changes}`);
    } else if (changed) {
      const { saveLockFile } = await import("./save.ts");
      saved = await saveLockFile(host, original, { old, lockFile, places: locker.places }, options);
    }
    if (saved) flake = await reload(host, resolved, options.commit === true);
    const graph = graphOf(flake, lockFile, locker.places, { saved, unsaved });
    return { original, resolved, description: flake.manifest.description, fetched: flake.fetched, lockFile, graph };
  } catch (error) {
    throw whileDoing(error, `while updating the lock file of flake '${showFlakeRef(resolved)}'`);
  }
}

function oldLockFile(host: FlakeHost, flake: Flake, reference: string | undefined): LockNode {
  if (reference === undefined) return ownLockFile(host, flake);
  if (!host.settings.get("allow-dirty")) {
    throw new FirnError("reference lock file was provided, but the `allow-dirty` setting is set to false");
  }
  return parseLockFile(host, readFileSync(resolve(host.cwd, reference)), reference);
}

/** The lock file is part of the flake's tree. */
async function reload(host: FlakeHost, ref: FlakeRef, committed: boolean): Promise<Flake> {
  host.fetcher.forget();
  await host.evaluator.reset();
  const flake = await loadFlake(host, ref);
  const rev = committed && (await host.fetcher.attribute(flake.fetched, "rev"));
  if (rev) host.events.warn(`committed new revision '${rev}'`);
  return flake;
}
