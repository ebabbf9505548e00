import type { Bytes } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { findPrograms } from "../../base/find-programs.ts";
import type { Layout } from "./layout.ts";
import { GitProgram } from "./program-backend.ts";

export interface TreeEntry {
  /** From the root, with no leading slash. */
  readonly path: Bytes;
  readonly mode: number;
  readonly id: string;
}

export interface WorkTreeStatus {
  /** Undefined before the first commit. */
  readonly head: string | undefined;
  /** Whether a tracked file differs from `head`, in the index or on disk. Submodules do not count. */
  readonly dirty: boolean;
}

/** What to fetch: a commit or a remote ref, and the local ref that is to point to it; or every ref. */
export type Wanted = { readonly source: string; readonly localRef: string } | "all";

/** What Firn needs of Git. Only the methods that say so may change a repository, its index included. */
export interface GitBackend {
  status(repository: Layout): Promise<WorkTreeStatus>;
  /** The commit that a branch, tag or object id leads to, if the repository has it. */
  resolve(repository: Layout, name: string): Promise<string | undefined>;
  commitTime(repository: Layout, rev: string): Promise<number>;
  countCommits(repository: Layout, rev: string): Promise<number>;
  /** Everything in a commit at any depth, directories included. */
  listTree(repository: Layout, rev: string): Promise<TreeEntry[]>;
  /** Exactly as they are stored, with no filter applied, in the order asked for. */
  readBlobs(repository: Layout, ids: readonly string[]): AsyncIterable<Uint8Array>;

  /** The full name of a remote's default branch, or `HEAD` if that is detached. */
  remoteHead(url: string): Promise<string>;
  /** Adds to a bare repository. */
  fetch(repository: Layout, url: string, wanted: Wanted, shallow: boolean): Promise<void>;
  clone(url: string, branch: string | undefined, folder: string): Promise<void>;

  isIgnored(repository: Layout, file: string): Promise<boolean>;
  /** Enters files, named from the root, in the index. */
  track(repository: Layout, files: readonly string[]): Promise<void>;
  /** Commits one file, and none of whatever else is staged. */
  commit(repository: Layout, file: string, message: string): Promise<void>;
}

/** The `git` program if it is installed: it is faster, and knows every transport and repository format. */
export async function openGit(context: Context): Promise<GitBackend> {
  const installed = findPrograms(context.env, "git").length > 0;
  return installed ? new GitProgram(context) : new (await import("./library-backend.ts")).GitLibrary(context);
}
