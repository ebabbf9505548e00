import { lstatSync, readdirSync, rmSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import type { Context } from "../base/context.ts";
import { FirnError, usageError } from "../base/errors.ts";
import { linkTarget } from "../base/link-target.ts";
import { PathLocks } from "../base/lock.ts";
import { makeFolders } from "../base/make-folders.ts";
import type { StorePath } from "../formats/store-path.ts";
import { capability } from "../store/capabilities.ts";
import type { Store } from "../store/store.ts";
import { switchLink } from "./links.ts";

/** A profile is a link to one of its generations: the links `<profile>-<number>-link` beside it. */
export interface Generation {
  readonly number: number;
  readonly link: string;
  readonly created: Date;
  readonly current: boolean;
}

/** Which generations to delete. */
export type Pruning =
  | { readonly kind: "old" }
  | { readonly kind: "older-than"; readonly time: Date }
  /** All but the current one, the `count - 1` before it, and any after it. */
  | { readonly kind: "keep-last"; readonly count: number }
  | { readonly kind: "numbers"; readonly numbers: readonly number[] };

const DAY_MS = 24 * 3600 * 1000;

/** Oldest first. */
export function listGenerations(profile: string): Generation[] {
  const folder = dirname(profile);
  if (!lstatSync(folder, { throwIfNoEntry: false })) return [];
  const current = resolve(folder, linkTarget(profile) ?? "");
  const generations = readdirSync(folder).flatMap((name) => {
    const [, owner, number] = /^(.*)-(\d+)-link$/s.exec(name) ?? [];
    const link = resolve(folder, name);
    const stats = owner === basename(profile) && lstatSync(link, { throwIfNoEntry: false });
    return stats ? [{ number: Number(number), link, created: stats.mtime, current: link === current }] : [];
  });
  return generations.sort((a, b) => a.number - b.number);
}

/** Makes `path` the current generation of `profile`. */
export function addGeneration(context: Context, store: Store, profile: string, path: StorePath): Promise<void> {
  return changeProfile(context, store, profile, async () => path);
}

/** Makes a new generation out of whatever `next` gives. No other change can come between its reading and the switch. */
export async function changeProfile(
  context: Context,
  store: Store,
  profile: string,
  next: () => Promise<StorePath | undefined>,
): Promise<void> {
  const roots = capability(store, "roots");
  await withProfileLock(context, profile, async (profile) => {
    if (lstatSync(profile, { throwIfNoEntry: false })?.isSymbolicLink() === false) {
      throw new FirnError(`cannot use '${profile}' as a profile: it exists and is not a symbolic link`);
    }
    const path = await next();
    if (path === undefined) return;
    const last = listGenerations(profile).at(-1);
    const link = last && linkTarget(last.link) === path ? last.link : `${profile}-${(last?.number ?? 0) + 1}-link`;
    // Also when the link is there: whoever made it may have been killed before it became a root.
    await (link === last?.link ? roots.addIndirectRoot(link) : roots.addRoot(path, link));
    switchLink(profile, link);
  });
}

/** With no `number`, goes back by one. */
export function switchGeneration(
  context: Context,
  profile: string,
  number: number | undefined,
  dryRun = false,
): Promise<void> {
  return withProfileLock(context, profile, (profile) => {
    const generations = listGenerations(profile);
    const from = generations.find(({ current }) => current)?.number ?? 0;
    const target = generations.findLast((each) => (number === undefined ? each.number < from : each.number === number));
    if (!target && number !== undefined) throw new FirnError(`profile version ${number} does not exist`);
    if (!target) throw new FirnError(`no profile version older than the current (${from}) exists`);
    context.events.say("notice", `switching profile from version ${from} to ${target.number}`);
    if (!dryRun) switchLink(profile, target.link);
  });
}

export function deleteGenerations(context: Context, profile: string, pruning: Pruning, dryRun = false): Promise<void> {
  return withProfileLock(context, profile, (profile) => {
    for (const { number, link } of doomed(profile, listGenerations(profile), pruning)) {
      context.events.say("notice", `${dryRun ? "would remove" : "removing"} profile version ${number}`);
      if (!dryRun) rmSync(link, { force: true });
    }
  });
}

function doomed(profile: string, generations: readonly Generation[], pruning: Pruning): Generation[] {
  const before = (index: number): Generation[] =>
    generations.slice(0, Math.max(index, 0)).filter(({ current }) => !current);
  switch (pruning.kind) {
    case "old":
      return before(generations.length);
    case "older-than":
      // The newest of the older ones was in use at that time, so it stays.
      return before(generations.findLastIndex(({ created }) => created < pruning.time));
    case "keep-last":
      if (pruning.count < 1)
        throw new FirnError("Must keep at least one generation, otherwise the current one would be deleted");
      return before(generations.findIndex(({ current }) => current) + 1 - pruning.count);
    case "numbers": {
      const named = generations.filter(({ number }) => pruning.numbers.includes(number));
      if (named.some(({ current }) => current))
        throw new FirnError(`cannot delete current version of profile "${profile}"`);
      return named;
    }
  }
}

/** `age` is a number of days, such as `30d`. */
export function olderThan(age: string): Pruning {
  const days = Number(/^(\d+)d$/.exec(age)?.[1] ?? 0);
  if (days < 1) throw usageError(`invalid number of days specifier '${age}', expected something like '14d'`);
  return { kind: "older-than", time: new Date(Date.now() - days * DAY_MS) };
}

export function parseGenerationNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw usageError(`invalid generation number '${text}'`);
  return Number(text);
}

async function withProfileLock(
  context: Context,
  path: string,
  work: (profile: string) => Promise<void> | void,
): Promise<void> {
  const profile = resolve(context.cwd, path);
  makeFolders(dirname(profile));
  const onWait = (): void => context.events.say("notice", `waiting for lock on profile '${profile}'`);
  const lock = await PathLocks.acquire([profile], { signal: context.signal, onWait });
  try {
    await work(profile);
  } finally {
    lock.release();
  }
}
