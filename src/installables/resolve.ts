import { FirnError, usageError } from "../base/errors.ts";
import type { Asker } from "../evaluation/asker.ts";
import { attribute, type Cursor, cursorAt, select } from "../evaluation/cursor.ts";
import type { Buildable } from "../evaluation/queries/derivations.ts";
import { type LockedFlake, lockFlake } from "../flake/lock.ts";
import { printFlakeRef } from "../flake/reference.ts";
import { parseAttributePath, printAttributePath } from "../formats/attribute-path.ts";
import type { DerivedPath } from "../formats/derived-path.ts";
import { isDerivationPath, type StorePath } from "../formats/store-path.ts";
import { capability } from "../store/capabilities.ts";
import { describeInstallable, type FlakeInstallable, type Installable } from "./installable.ts";
import type { Session } from "./session.ts";

/** The value that an installable names. */
export interface Located {
  readonly cursor: Cursor;
  /** For a flake, the candidate that it has. */
  readonly attributePath: string;
  readonly flake?: LockedFlake | undefined;
}

export interface Resolved {
  readonly path: DerivedPath;
  readonly installable: Installable;
  /** Absent for a store path. */
  readonly value?: Located | undefined;
  /** Evaluates it again, with another evaluator. Absent for a store path. */
  readonly origin?: ((evaluator: Asker) => Promise<unknown>) | undefined;
}

/** Installables of one flake share its lock, which may have been costly or have written a file. */
const locks = new WeakMap<Session, Map<string, Promise<LockedFlake>>>();

function lockInstallable(session: Session, { ref, lockOptions }: FlakeInstallable): Promise<LockedFlake> {
  const known = locks.get(session) ?? new Map<string, Promise<LockedFlake>>();
  const key = JSON.stringify([ref, lockOptions]);
  const flake = known.get(key) ?? lockFlake(session, ref, { applyConfig: true, ...lockOptions });
  locks.set(session, known.set(key, flake));
  return flake;
}

/** For after Firn has edited a source file. */
export async function forgetSources(session: Session): Promise<void> {
  locks.delete(session);
  session.fetcher.forget();
  await session.evaluator.reset();
}

export function outputsOf(flake: LockedFlake): Cursor {
  return cursorAt({ kind: "flake", graph: flake.graph });
}

export async function locate(session: Session, installable: Installable): Promise<Located> {
  if (installable.kind === "path") {
    throw usageError(`installable '${describeInstallable(installable)}' does not correspond to a Nix language value`);
  }
  if (installable.kind === "expression") {
    const { source, attributePath, args } = installable;
    return { cursor: select(source, attributePath, args), attributePath };
  }
  const { ref, candidates } = installable;
  const flake = await lockInstallable(session, installable);
  const search = await session.evaluator.ask(outputsOf(flake), "findAttribute", candidates.map(parseAttributePath));
  if (search.found) {
    return {
      cursor: attribute(outputsOf(flake), ...search.path),
      attributePath: printAttributePath(search.path),
      flake,
    };
  }
  const tried = candidates
    .map((path) => `'${path}'`)
    .join(", ")
    .replace(/, ('[^']*')$/, " or $1");
  throw new FirnError(`flake '${printFlakeRef(ref)}' does not provide attribute ${tried}`, {
    kind: "missing-attribute",
    suggestions: search.suggestions,
  });
}

/** Evaluates as far as needed, and writes the derivations to the store. One installable can give several paths. */
export async function resolve(session: Session, installables: readonly Installable[]): Promise<Resolved[]> {
  const resolved: Resolved[][] = [];
  for (const installable of installables) resolved.push(await resolveOne(session, installable));
  return resolved.flat();
}

export async function resolveToOne(session: Session, installable: Installable): Promise<Resolved> {
  const all = await resolveOne(session, installable);
  if (all[0] && all.length === 1) return all[0];
  const what = describeInstallable(installable);
  throw new FirnError(`installable '${what}' evaluates to ${all.length} derivations, where only one is expected`);
}

/** Marks the time that `work` spends on an installable as evaluation, for the display. */
export function evaluating<T>(session: Session, installable: Installable, work: () => Promise<T>): Promise<T> {
  return session.events.during({ kind: "evaluate", what: `'${describeInstallable(installable)}'` }, work);
}

async function resolveOne(session: Session, installable: Installable): Promise<Resolved[]> {
  if (installable.kind === "path") return [{ path: installable.path, installable }];
  return evaluating(session, installable, async () => {
    const located = await locate(session, installable);
    const { outputs } = installable;
    const buildable: Buildable =
      installable.kind === "flake"
        ? { from: "flake", attributePath: located.attributePath, outputs }
        : { from: "expression", args: installable.args, outputs };
    const origin = (evaluator: Asker): Promise<DerivedPath[]> =>
      evaluator.ask(located.cursor, "derivedPaths", buildable);
    return (await origin(session.evaluator)).map((path) => ({ path, installable, value: located, origin }));
  });
}

/** The `.drv` files behind installables, each once. For an output's path, the derivation that made it. */
export async function toDerivations(session: Session, installables: readonly Installable[]): Promise<StorePath[]> {
  const drvPaths = new Set<StorePath>();
  for (const { path } of await resolve(session, installables)) {
    drvPaths.add(path.kind === "built" ? path.drvPath : await derivationBehind(session, path.path));
  }
  return [...drvPaths];
}

export async function derivationBehind(session: Session, path: StorePath): Promise<StorePath> {
  if (isDerivationPath(path)) return path;
  const store = await session.store();
  const recorded = (await store.queryPathInfo(path))?.deriver;
  if (recorded && (await store.queryPathInfo(recorded))) return recorded;
  const [deriver] = await capability(store, "index").queryDerivers(path);
  if (deriver) return deriver;
  throw new FirnError(`'${path}' does not have a known deriver`, { kind: "not-found" });
}
