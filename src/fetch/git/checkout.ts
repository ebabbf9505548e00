import { join, posix } from "node:path";
import { FolderWriter } from "../../base/archive/folder-writer.ts";
import { type Bytes, bytesOf, decodeText, toBytes } from "../../base/bytes.ts";
import { FirnError, formatError } from "../../base/errors.ts";
import { pacer } from "../../base/pace.ts";
import { DiskTree, type SourceTree, subtree } from "../../base/source-tree.ts";
import type { Hash } from "../../formats/hash.ts";
import { type Input, inputFromAttributes } from "../input.ts";
import { parseGitUrl } from "../syntax.ts";
import type { CachedTree } from "../tree-cache.ts";
import { printUrl } from "../url.ts";
import { attributeLookup } from "./attributes.ts";
import type { TreeEntry } from "./backend.ts";
import { parseSubmodules, type Submodule } from "./config.ts";
import { MODES } from "./index-file.ts";
import { isWorkTree, type Layout } from "./layout.ts";
import { type GitHost, localRepository, openRepository, type Repository } from "./repository.ts";

interface Job {
  readonly host: GitHost;
  readonly input: Input;
  readonly writer: FolderWriter;
  /** What has been written so far. */
  readonly written: SourceTree;
}

const GITMODULES = "/.gitmodules" as Bytes;

/** Unpacks a commit into the tree cache, once. */
export async function checkOut(host: GitHost, repository: Repository, rev: string, input: Input): Promise<CachedTree> {
  const { facts, trees, context } = host;
  const key = ["git-tree", rev, !!input.submodules, !!input.exportIgnore, !!input.lfs] as const;
  const known = facts.get<Hash>(key);
  const cached = known && trees.find(known.value);
  if (cached) return cached;
  const fill = async (folder: string): Promise<string> => {
    await writeCommit(
      { host, input, writer: new FolderWriter(folder), written: new DiskTree(folder) },
      repository,
      rev,
      "",
    );
    return folder;
  };
  const unpacking = { kind: "wait", what: `unpacking ${rev} of '${repository.name}'`, level: "talkative" } as const;
  const tree = await context.events.during(unpacking, () => trees.add(fill));
  facts.set(key, tree.narHash);
  return tree;
}

async function writeCommit(job: Job, repository: Repository, rev: string, root: string): Promise<void> {
  const { host, input, writer } = job;
  const place = ({ path }: TreeEntry): Bytes => `${root}/${path}` as Bytes;
  const entries = await repository.read(rev, (layout) => writeEntries(job, layout, rev, place));
  const tree = subtree(job.written, root as Bytes);
  const marked = (name: string, value: string | true): TreeEntry[] => {
    const lookUp = attributeLookup(tree, name);
    return entries.filter(({ path }) => lookUp(`/${path}` as Bytes) === value);
  };
  if (input.lfs) {
    const pointers = marked("filter", "lfs").filter((entry) => !isFolder(entry) && entry.mode !== MODES.symlink);
    await (await import("./lfs.ts")).replacePointers(host.context, repository, job, pointers.map(place));
  }
  if (input.exportIgnore) for (const entry of marked("export-ignore", true)) writer.remove(place(entry));
  if (!input.submodules || tree.stat(GITMODULES)?.type !== "regular") return;
  const declared = parseSubmodules(decodeText(tree.readFile(GITMODULES)));
  for (const entry of entries.filter(({ mode }) => mode === MODES.submodule)) {
    const submodule = declared.find(({ path }) => toBytes(path) === entry.path);
    if (!submodule) continue;
    const source = await openSubmodule(host, repository, submodule, entry.id);
    await writeCommit(job, source, await source.obtain(entry.id), place(entry));
  }
}

async function writeEntries(
  { host, writer }: Job,
  layout: Layout,
  rev: string,
  place: (entry: TreeEntry) => Bytes,
): Promise<TreeEntry[]> {
  const entries = await host.git.listTree(layout, rev);
  // No honest commit names a path twice, and one that did could swap a folder for a link.
  if (new Set(entries.map(({ path }) => path)).size < entries.length)
    throw formatError(`commit ${rev} names a path twice`);
  for (const entry of entries.filter(isFolder)) writer.directory(place(entry));

  const files = entries.filter((entry) => !isFolder(entry));
  const ids = files.map(({ id }) => id);
  const pause = pacer(host.context.signal);
  let next = 0;
  for await (const blob of host.git.readBlobs(layout, ids)) {
    const entry = files[next++]!;
    if (entry.mode === MODES.symlink) writer.symlink(place(entry), bytesOf(blob));
    else await writer.file(place(entry), (entry.mode & 0o100) !== 0, [blob]);
    await pause();
  }
  return entries;
}

function isFolder({ mode }: TreeEntry): boolean {
  return mode === MODES.directory || mode === MODES.submodule;
}

/** The user's own checkout of the submodule, if that has the commit; otherwise its remote. */
async function openSubmodule(
  host: GitHost,
  parent: Repository,
  { path, url }: Submodule,
  rev: string,
): Promise<Repository> {
  const isLocal = parent.layout.folder !== parent.layout.gitDir;
  const checkout = join(parent.layout.folder, path);
  const own = isLocal && isWorkTree(checkout) ? localRepository(host, checkout) : undefined;
  if (own && (await host.git.resolve(own.layout, rev))) return own;

  const input = inputFromAttributes({ type: "git", url: resolveSubmoduleUrl(parent, url), allRefs: true });
  if (input.url!.startsWith("file:") && !isLocal && !parent.origin().startsWith("file:")) {
    throw new FirnError(`the submodule '${path}' of '${parent.name}' points to '${url}', on this machine`, {
      kind: "forbidden",
    });
  }
  return openRepository(host, input);
}

function resolveSubmoduleUrl(parent: Repository, url: string): string {
  if (!/^\.\.?\//.test(url)) return url;
  const base = parseGitUrl(parent.origin());
  return printUrl({ ...base, segments: posix.join(base.segments.join("/"), url).split("/") });
}
