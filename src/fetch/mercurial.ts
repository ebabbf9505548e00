import { existsSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Bytes, bytesOf, toBytes } from "../base/bytes.ts";
import type { Context } from "../base/context.ts";
import { displayUrl } from "../base/http/errors.ts";
import { PathLocks } from "../base/lock.ts";
import { draftFolder } from "../base/locked-folder.ts";
import { DiskTree, filterTree } from "../base/source-tree.ts";
import { type ByteStream, collect } from "../base/streams.ts";
import { type Hash, printHash } from "../formats/hash.ts";
import { hashBytes } from "../formats/hashing.ts";
import { dumpNar } from "../formats/nar/dump.ts";
import { restoreNar } from "../formats/nar/restore.ts";
import { claimEntry, discardEntry, useEntry } from "./cache-entries.ts";
import { type Input, revisionOf } from "./input.ts";
import { outputOf, ProgramFailure, textOf, unlessFailing } from "./program.ts";
import { type FetchHost, type Found, noteDirty, unchanging } from "./scheme.ts";
import { parseUrl, pathOfUrl } from "./url.ts";

interface Changeset {
  readonly rev: string;
  readonly revCount: number;
  readonly branch: string;
  readonly narHash: Hash;
}

/** `HGPLAIN` keeps the user's configuration from changing what is printed. */
export function hg(context: Context, ...args: string[]): ByteStream {
  return outputOf(context, "hg", args, { env: { HGPLAIN: "" } });
}

/** The folder of a local repository, or else its URL. */
export function locationOf({ cwd }: Context, input: Input): string {
  const url = parseUrl(input.url!);
  return url.scheme === "file" ? resolve(cwd, pathOfUrl(url)) : input.url!;
}

export async function fetchMercurial(host: FetchHost, input: Input): Promise<Found> {
  const { context, facts, trees } = host;
  const location = locationOf(context, input);
  const asked = revisionOf(input);
  const inPlace = !asked && !input.ref && existsSync(join(location, ".hg"));
  if (inPlace && (await textOf(hg(context, "status", `--repository=${location}`, "-mar")))) {
    return fetchUnclean(host, input, location);
  }
  const key = ["hg-changeset", location, asked ?? input.ref ?? "default"] as const;
  const known = facts.get<Changeset>(key);
  const usable = known && (asked || known.fresh) && trees.find(known.value.narHash);
  const changeset = usable ? known.value : facts.set(key, await pull(host, location, key[2], asked !== undefined));
  const { rev, revCount, branch, narHash } = changeset;
  const locked = { ...input, ref: branch, rev, revCount };
  return { tree: unchanging(trees.find(narHash)!, locked), attributes: locked };
}

/** Takes a copy of the tracked files as they are. */
async function fetchUnclean({ context, trees }: FetchHost, input: Input, folder: string): Promise<Found> {
  noteDirty(context, `Mercurial tree '${folder}' is unclean`);
  const listing = bytesOf(await collect(hg(context, "status", `--cwd=${folder}`, "-cman0")));
  const kept = new Set<string>();
  for (const file of listing.split("\0")) {
    for (let path = `/${file}`; path !== ""; path = path.slice(0, path.lastIndexOf("/"))) kept.add(path);
  }
  const tracked = filterTree(new DiskTree(folder), (path: Bytes) => kept.has(path));
  const copy = await trees.add((path) => restoreNar(dumpNar(tracked), path).then(() => path));
  const ref = await textOf(hg(context, "branch", `--repository=${folder}`));
  return { tree: { ...copy, label: folder }, attributes: { ...input, ref } };
}

/** Nix locks no Mercurial clone, so Firn keeps its own. One that proves damaged is made anew. */
async function pull(host: FetchHost, location: string, name: string, isRevision: boolean): Promise<Changeset> {
  const { context, trees } = host;
  const clones = trees.writable(join(context.directories.firnCache, "hg"));
  const clone = join(clones, printHash(hashBytes("sha256", toBytes(location)), "nix32"));
  const inClone = (...args: string[]): Promise<string> => textOf(hg(context, `--repository=${clone}`, ...args));
  const describe = (): Promise<string> => inClone("log", `--rev='${name}'`, "--template={node} {rev} {branch}");
  const update = async (): Promise<void> => {
    if (!useEntry(clone)) {
      await draftFolder(clones).use(async (draft) => {
        await collect(hg(context, "clone", "--noupdate", "--", location, join(draft, "clone")));
        renameSync(join(draft, "clone"), clone);
      });
    } else if (!isRevision || !(await unlessFailing(describe()))) {
      if (existsSync(join(clone, ".hg/store/journal"))) await inClone("recover");
      await inClone("pull", "--", location);
    }
    claimEntry(clone);
  };
  const unpack = async (): Promise<Changeset> => {
    await context.events.during({ kind: "fetch", what: `Mercurial repository '${displayUrl(location)}'` }, update);
    const [rev = "", revCount, ...branch] = (await describe()).split(" ");
    const { narHash } = await trees.add(async (folder) => {
      await inClone("archive", "--type=files", `--rev=${rev}`, "--", folder.replaceAll("%", "%%"));
      rmSync(join(folder, ".hg_archival.txt"), { force: true });
      return folder;
    });
    return { rev, revCount: Number(revCount), branch: branch.join(" "), narHash };
  };

  const locks = await PathLocks.acquire([clone], context);
  try {
    return await unpack();
  } catch (error) {
    const isSuspect = error instanceof ProgramFailure && existsSync(clone);
    if (!isSuspect || (await unlessFailing(inClone("verify", "--quiet"))) !== undefined) throw error;
    discardEntry(clone);
    return await unpack();
  } finally {
    locks.release();
    trees.trim(clones);
  }
}
