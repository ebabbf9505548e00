import * as fs from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { decodeText, encodeText } from "../../base/bytes.ts";
import { isSystemError } from "../../base/errors.ts";
import { isInStore, type StorePath, tryParseStorePath } from "../../formats/store-path.ts";
import { linkStatusOf } from "../locate-file.ts";
import { stateFile } from "./config.ts";
import type { Parts } from "./parts.ts";
import { pathsInUse } from "./runtime-roots.ts";
import { readTemporaryRoots } from "./temporary-roots.ts";

type Root = [path: StorePath, holder: string];

const CENSORED = "{censored}";

export function findRoots(parts: Parts, censor: boolean): Map<StorePath, string[]> {
  const holders = new Map<StorePath, Set<string>>();
  const add = (roots: Iterable<Root>, hide: boolean): void => {
    for (const [path, holder] of roots) {
      holders.set(path, (holders.get(path) ?? new Set<string>()).add(hide ? CENSORED : holder));
    }
  };
  add(temporaryRoots(parts), censor);
  add(linkedRoots(parts), false);
  add(runtimeRoots(parts), censor);
  return new Map([...holders].map(([path, names]) => [path, [...names].sort()]));
}

/** These need not be valid yet. */
export function* temporaryRoots({ context, config }: Parts): Iterable<Root> {
  for (const [text, pid] of readTemporaryRoots(context, config)) {
    const path = tryParseStorePath(config.storeDir, text);
    if (path) yield [path, `{temp:${pid}}`];
  }
}

export function* runtimeRoots({ config, paths }: Parts): Iterable<Root> {
  for (const [name, holder] of pathsInUse([config.storeDir, config.realStoreDir])) {
    const path = `${config.storeDir}/${name}` as StorePath;
    if (paths.isValid(path)) yield [path, holder];
  }
}

export function* linkedRoots(parts: Parts): Iterable<Root> {
  yield* rootsAt(parts, stateFile(parts.config, "roots"));
  yield* rootsAt(parts, stateFile(parts.config, "profiles"));
}

function* rootsAt(parts: Parts, file: string): Iterable<Root> {
  const { context, config, paths } = parts;
  try {
    const stats = fs.lstatSync(encodeText(file));
    if (stats.isDirectory()) {
      const names = fs.readdirSync(encodeText(file), "buffer").map(decodeText);
      for (const name of names) yield* rootsAt(parts, `${file}/${name}`);
    } else if (stats.isSymbolicLink()) {
      yield* rootsThrough(parts, file);
    } else {
      // A plain file roots the path of its own name.
      const path = `${config.storeDir}/${basename(file)}` as StorePath;
      if (paths.isValid(path)) yield [path, file];
    }
  } catch (error) {
    // After any other failure the root may well be there, and collecting must not go on without it.
    if (!isSystemError(error, "EACCES", "ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG")) throw error;
    context.events.say("info", `cannot read potential root '${file}'`);
  }
}

/** A link counts if it points into the store, or to another link that does. */
function* rootsThrough({ context, config, paths }: Parts, file: string): Iterable<Root> {
  let link = file;
  let target = targetOf(link);
  if (!isInStore(config.storeDir, target)) {
    const stats = linkStatusOf(target);
    if (!stats && dirname(file) === `${stateFile(config, "roots")}/auto` && !config.readOnly) {
      context.events.say("info", `removing stale link from '${file}' to '${target}'`);
      fs.rmSync(file, { force: true });
    }
    if (!stats?.isSymbolicLink()) return;
    link = target;
    if (hasLostItsReason(link)) return;
    target = targetOf(link);
    if (!isInStore(config.storeDir, target)) return;
  }
  const path = `${config.storeDir}/${target.slice(config.storeDir.length + 1).split("/")[0]}` as StorePath;
  if (paths.isValid(path)) yield [path, link];
  else context.events.say("info", `skipping invalid root from '${link}' to '${target}'`);
}

/** A root can be tied to a folder by a link `<root>.while`, as a development shell's is to its project. */
function hasLostItsReason(link: string): boolean {
  const tie = encodeText(`${link}.while`);
  return fs.lstatSync(tie, { throwIfNoEntry: false }) !== undefined && !fs.existsSync(tie);
}

function targetOf(link: string): string {
  return resolve(dirname(link), decodeText(fs.readlinkSync(encodeText(link), "buffer")));
}
