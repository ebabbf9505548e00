import fs from "node:fs";
import { join } from "node:path";
import git, { type HttpClient } from "isomorphic-git";
import { type Bytes, bufferOf, toBytes } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { FirnError, messageOf } from "../../base/errors.ts";
import { DiskTree } from "../../base/source-tree.ts";
import { collect, streamOf } from "../../base/streams.ts";
import type { GitBackend, TreeEntry, Wanted, WorkTreeStatus } from "./backend.ts";
import { type IndexEntry, MODES, readIndex } from "./index-file.ts";
import { currentBranch, type Layout } from "./layout.ts";

const HINT = "Firn's built-in Git reads common repositories, over HTTP and HTTPS. For anything else, install 'git'.";

/** Git for machines without the program, through isomorphic-git. */
export class GitLibrary implements GitBackend {
  readonly #context: Context;
  /** Keeps pack files parsed between calls. */
  #cache = {};

  constructor(context: Context) {
    this.#context = context;
  }

  /** The library's own `statusMatrix` would rewrite the index. */
  async status(repository: Layout): Promise<WorkTreeStatus> {
    const head = await this.resolve(repository, "HEAD");
    const isFile = ({ mode }: { mode: number }): boolean => mode !== MODES.directory && mode !== MODES.submodule;
    const committed = new Map(
      (head ? await this.listTree(repository, head) : []).filter(isFile).map((each) => [each.path, each]),
    );
    const staged = readIndex(repository).filter(isFile);
    const indexTime = fs.statSync(join(repository.gitDir, "index"), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    for (const entry of staged) {
      const { mode, id } = committed.get(entry.path) ?? {};
      const isCommitted = mode === entry.mode && id === bufferOf(entry.id).toString("hex");
      if (!isCommitted || !(await matchesDisk(repository, entry, indexTime))) return { head, dirty: true };
    }
    return { head, dirty: staged.length !== committed.size };
  }

  resolve(repository: Layout, name: string): Promise<string | undefined> {
    return explained(async () => {
      // The library knows nothing of linked work trees, whose HEAD is apart from their branches.
      const detached = name === "HEAD" && !currentBranch(repository);
      const ref = name === "HEAD" ? (currentBranch(repository) ?? name) : name;
      try {
        const oid = await git.resolveRef({ fs, gitdir: detached ? repository.gitDir : repository.commonDir, ref });
        return (await git.readCommit({ ...this.#at(repository), oid })).oid;
      } catch (error) {
        if (error instanceof git.Errors.NotFoundError) return undefined;
        throw error;
      }
    });
  }

  commitTime(repository: Layout, oid: string): Promise<number> {
    return explained(async () => (await git.readCommit({ ...this.#at(repository), oid })).commit.committer.timestamp);
  }

  countCommits(repository: Layout, rev: string): Promise<number> {
    return explained(async () => {
      const seen = new Set([rev]);
      for (const oid of seen) {
        this.#context.signal.throwIfAborted();
        for (const parent of (await git.readCommit({ ...this.#at(repository), oid })).commit.parent) seen.add(parent);
      }
      return seen.size;
    });
  }

  listTree(repository: Layout, rev: string): Promise<TreeEntry[]> {
    return explained(async () => {
      const entries: TreeEntry[] = [{ path: "" as Bytes, mode: MODES.directory, id: rev }];
      for (const parent of entries) {
        if (parent.mode !== MODES.directory) continue;
        for (const { path, mode, oid } of (await git.readTree({ ...this.#at(repository), oid: parent.id })).tree) {
          const below = `${parent.path && `${parent.path}/`}${toBytes(path)}` as Bytes;
          entries.push({ path: below, mode: Number.parseInt(mode, 8), id: oid });
        }
      }
      return entries.slice(1);
    });
  }

  async *readBlobs(repository: Layout, ids: readonly string[]): AsyncIterable<Uint8Array> {
    for (const oid of ids) {
      this.#context.signal.throwIfAborted();
      yield (await explained(() => git.readBlob({ ...this.#at(repository), oid }))).blob;
    }
  }

  remoteHead(url: string): Promise<string> {
    return explained(async () => {
      const refs = await git.listServerRefs({ ...this.#remote(url), prefix: "HEAD", symrefs: true });
      return refs.find(({ ref }) => ref === "HEAD")?.target ?? "HEAD";
    });
  }

  fetch(repository: Layout, url: string, wanted: Wanted, shallow: boolean): Promise<void> {
    return explained(async () => {
      const at = this.#at(repository);
      const what =
        wanted === "all" ? { tags: true } : { singleBranch: true, ref: wanted.localRef, remoteRef: wanted.source };
      await git.setConfig({ ...at, path: "remote.origin.fetch", value: "+refs/heads/*:refs/heads/*" });
      const { fetchHead } = await git.fetch({ ...at, ...this.#remote(url), ...what, ...(shallow && { depth: 1 }) });
      if (wanted !== "all" && fetchHead)
        await git.writeRef({ ...at, ref: wanted.localRef, value: fetchHead, force: true });
      this.#cache = {};
    });
  }

  clone(url: string, branch: string | undefined, dir: string): Promise<void> {
    return explained(() => git.clone({ fs, dir, ...this.#remote(url), ...(branch && { ref: branch }) }));
  }

  isIgnored(repository: Layout, filepath: string): Promise<boolean> {
    if (readIndex(repository).some(({ path }) => path === toBytes(filepath))) return Promise.resolve(false);
    return explained(() => git.isIgnored({ fs, dir: repository.folder, gitdir: repository.commonDir, filepath }));
  }

  /** The library cannot record a mere intent to add, so the files are staged. */
  track(repository: Layout, files: readonly string[]): Promise<void> {
    const tracked = new Set<string>(readIndex(repository).map(({ path }) => path));
    const filepath = files.filter((file) => !tracked.has(toBytes(file)));
    return explained(async () => {
      if (filepath.length > 0) await git.add({ ...changeable(repository), filepath, force: true });
    });
  }

  async commit(): Promise<void> {
    throw new FirnError("committing needs the program 'git', which is not installed", { kind: "unsupported" });
  }

  #at({ commonDir }: Layout): { fs: typeof fs; gitdir: string; cache: object } {
    return { fs, gitdir: commonDir, cache: this.#cache };
  }

  /** Requests go through Firn's own client, for its proxies, certificates and netrc. */
  #remote(url: string): { url: string; http: HttpClient } {
    if (!/^https?:/.test(url)) throw new FirnError(`cannot reach a '${url.split(":")[0]}:' repository`, { hint: HINT });
    const request: HttpClient["request"] = async ({ url: target, method, headers, body }) => {
      const { download } = await import("../../base/http/download.ts");
      const data = body && (await collect(streamOf(...(body as unknown as Uint8Array[]))));
      const response = await download(this.#context, target, {
        method: method === "POST" ? method : "GET",
        headers,
        body: data,
        quiet: true,
      });
      const chunks = response.body as AsyncIterableIterator<Uint8Array>;
      return { url: target, statusCode: response.status, statusMessage: "", headers: response.headers, body: chunks };
    };
    return { url, http: { request } };
  }
}

/** The library would write a split index or a linked work tree wrongly. */
function changeable({ folder, gitDir, commonDir }: Layout): { fs: typeof fs; dir: string; gitdir: string } {
  const isPlain = gitDir === commonDir && !fs.readdirSync(gitDir).some((name) => name.startsWith("sharedindex."));
  if (isPlain) return { fs, dir: folder, gitdir: gitDir };
  throw new FirnError(`cannot add files to the Git repository '${folder}'`, { hint: HINT });
}

async function matchesDisk({ folder }: Layout, entry: IndexEntry, indexTime: number): Promise<boolean> {
  const disk = new DiskTree(folder);
  const path = `/${entry.path}` as Bytes;
  const status = disk.stat(path);
  const fileMode = status?.executable ? MODES.executable : MODES.regular;
  const mode = status?.type === "symlink" ? MODES.symlink : status?.type === "regular" && fileMode;
  if (!status?.onDisk || mode !== entry.mode) return false;
  const [changed, indexed] = [status.onDisk.mtimeMs, indexTime].map((time) => Math.floor(time / 1000));
  // A file changed in the second that the index was written may have changed again unnoticed.
  if (status.size === entry.size && changed === entry.mtime && changed < indexed!) return true;
  const object = status.type === "symlink" ? bufferOf(disk.readLink(path)) : disk.readFile(path);
  return (await git.hashBlob({ object })).oid === bufferOf(entry.id).toString("hex");
}

async function explained<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof FirnError || (error instanceof Error && error.name === "AbortError")) throw error;
    throw new FirnError(messageOf(error), { hint: HINT });
  }
}
