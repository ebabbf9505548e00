import { Limiter, settleAll } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { FirnError, reportOf } from "../base/errors.ts";
import type { RunningActivity } from "../base/events.ts";
import { type ByteStream, tap } from "../base/streams.ts";
import { contentAddressedPath } from "../formats/content-address.ts";
import type { PathInfo, Realisation } from "../formats/path-info.ts";
import { nameOf, type StorePath } from "../formats/store-path.ts";
import { closureOf, sortPathInfos } from "./closure.ts";
import { requirePathInfo } from "./queries.ts";
import type { AddOptions, Store } from "./store.ts";

export interface CopyOptions extends AddOptions {
  /** Let a destination at the other end of a connection download what it can by itself. */
  readonly substitute?: boolean;
  /** The activity that this is part of. */
  readonly parent?: number | undefined;
}

/** Copies paths with everything that they refer to. */
export async function copyClosure(
  context: Context,
  from: Store,
  to: Store,
  paths: Iterable<StorePath>,
  options?: CopyOptions,
): Promise<void> {
  if (from !== to) await copyPaths(context, from, to, [...(await closureOf(from, paths)).keys()], options);
}

/** Copies those of `paths` that `to` lacks, in parallel and streamed. What else they refer to must be there. */
export async function copyPaths(
  context: Context,
  from: Store,
  to: Store,
  paths: readonly StorePath[],
  options: CopyOptions = {},
): Promise<void> {
  if (from === to) return;
  const missing = await missingIn(to, paths, from.storeDir === to.storeDir, options);
  const infos = sortPathInfos(await settleAll(missing.map((path) => requirePathInfo(from, path))));
  if (infos.length === 0) return;
  const what = `copying ${infos.length} ${infos.length === 1 ? "path" : "paths"}`;
  await context.events.during(
    { kind: "wait", what, level: "info" },
    async (running) => {
      const within = { ...options, parent: running.id };
      if (!to.connection)
        return copyInParallel(context, infos, running, (info) => copyPath(context, from, to, info, within));
      const sources = new Map(infos.map((info) => [forDestination(from, to, info), info]));
      const narOf = (info: PathInfo): ByteStream => watchedNar(context, from, to, sources.get(info)!, running.id);
      await to.connection.addMany([...sources.keys()], narOf, options);
    },
    options.parent,
  );
}

/** Copies one path, as `from` describes it. Its references must be valid in `to`. */
export function copyPath(
  context: Context,
  from: Store,
  to: Store,
  info: PathInfo,
  options: CopyOptions = {},
): Promise<void> {
  const activity = { kind: "copy", path: info.path, from: from.url, to: to.url } as const;
  return context.events.during(
    activity,
    (running) => to.addNar(forDestination(from, to, info), withProgress(context, from, info, running), options),
    options.parent,
  );
}

/** A destination that does not know of realisations still gets the paths, and the user a warning. */
export async function copyRealisations(
  context: Context,
  to: Store,
  realisations: Iterable<Realisation>,
  options?: AddOptions,
): Promise<void> {
  for (const realisation of realisations) {
    try {
      await to.addRealisation(realisation, options);
    } catch (error) {
      const { kind, message } = reportOf(error);
      if (kind !== "unsupported" && !message.includes("'ca-derivations' is disabled")) throw error;
      context.events.warnOnce(`'${to.url}' does not record which derivations the paths come from: ${message}`);
    }
  }
}

async function missingIn(
  to: Store,
  paths: readonly StorePath[],
  comparable: boolean,
  options: CopyOptions,
): Promise<StorePath[]> {
  const distinct = [...new Set(paths)];
  if (options.repair || !comparable) return distinct;
  await to.protect(distinct);
  const valid = await (options.substitute && to.connection
    ? to.connection.substitute(distinct)
    : to.queryValidPaths(distinct));
  return distinct.filter((path) => !valid.has(path));
}

/** `infos` are sorted, and each waits for its references. */
async function copyInParallel(
  { settings, events, signal }: Context,
  infos: readonly PathInfo[],
  running: RunningActivity,
  copy: (info: PathInfo) => Promise<void>,
): Promise<void> {
  const limiter = new Limiter(Math.max(settings.get("max-substitution-jobs"), 1));
  const copied = new Map<StorePath, Promise<boolean>>();
  const failures: unknown[] = [];
  let done = 0;
  const attempt = async (info: PathInfo): Promise<boolean> => {
    if (signal.aborted || (failures.length > 0 && !settings.get("keep-going"))) return false;
    try {
      await copy(info);
      running.progress(++done, infos.length);
      return true;
    } catch (error) {
      failures.push(error);
      return false;
    }
  };
  for (const info of infos) {
    const references = Promise.all(info.references.map((reference) => copied.get(reference) ?? true));
    copied.set(
      info.path,
      references.then((all) => all.every(Boolean) && limiter.run(() => attempt(info))),
    );
  }
  await Promise.all(copied.values());
  signal.throwIfAborted();
  if (settings.get("keep-going"))
    for (const error of failures.splice(1)) events.emit({ type: "error", error: reportOf(error) });
  if (failures.length > 0) throw failures[0];
}

/** Another store has not built the path itself, and may have another store directory. */
function forDestination(from: Store, to: Store, { download: _, ...info }: PathInfo): PathInfo {
  const copy = { ...info, ultimate: false, registrationTime: undefined };
  if (from.storeDir === to.storeDir) return copy;
  if (!info.ca || info.references.length > 0) {
    throw new FirnError(`cannot copy '${info.path}' to '${to.url}', whose store directory is '${to.storeDir}'`);
  }
  return {
    ...copy,
    path: contentAddressedPath(to.storeDir, nameOf(info.path), info.ca),
    deriver: undefined,
    signatures: [],
  };
}

function withProgress(
  { signal }: Context,
  from: Store,
  { path, narSize }: PathInfo,
  running: RunningActivity,
): ByteStream {
  let done = 0;
  return tap(from.readNar(path), (chunk) => {
    signal.throwIfAborted();
    done += chunk.length;
    running.progress(done, narSize);
  });
}

/** An archive whose activity lasts while it is being read. */
async function* watchedNar(context: Context, from: Store, to: Store, info: PathInfo, parent: number): ByteStream {
  const running = context.events.start({ kind: "copy", path: info.path, from: from.url, to: to.url }, parent);
  let failed = true;
  try {
    yield* withProgress(context, from, info, running);
    failed = false;
  } finally {
    running.stop(failed);
  }
}
