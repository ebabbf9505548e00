import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import { testHook } from "../../base/test-hooks.ts";
import type { Input } from "../input.ts";
import type { FetchHost } from "../scheme.ts";
import { parseUrl, pathOfUrl, printUrl, urlOfPath, withoutParameters } from "../url.ts";
import type { GitBackend } from "./backend.ts";
import { currentBranch, isWorkTree, type Layout, repositoryConfig, workTreeLayout } from "./layout.ts";

export interface GitHost extends FetchHost {
  readonly git: GitBackend;
}

/** Where an input's commits are: in the user's own repository, or in a clone in the cache. */
export interface Repository {
  readonly layout: Layout;
  /** For messages. */
  readonly name: string;
  /** What the relative URLs of submodules, and the address of the LFS server, start from. */
  origin(): string;
  defaultRef(): Promise<string>;
  /** The commit that a branch or tag is at. */
  tipOf(ref: string): Promise<string>;
  /** Makes sure that a commit is there, and returns it. */
  obtain(rev: string): Promise<string>;
  /** Runs `work`, which reads a commit that is there. If a clone proves damaged, it runs again on a new one. */
  read<T>(rev: string, work: (layout: Layout) => Promise<T>): Promise<T>;
}

/** The folder of a repository that is read in place. A bare one is cloned, like any remote one. */
export function workTreeOf({ env, cwd }: Context, input: Input): string | undefined {
  const url = parseUrl(input.url!);
  if (url.scheme !== "file" || testHook(env, "FORCE_HTTP") === "1") return undefined;
  const folder = resolve(cwd, pathOfUrl(url));
  return existsSync(folder) && !isWorkTree(folder) ? undefined : folder;
}

/** The URL to hand to Git. Old lock files have `dir` in theirs, and to Git a file's query is part of its name. */
export function remoteUrlOf({ cwd }: Context, input: Input): string {
  const url = parseUrl(input.url!);
  return printUrl(url.scheme === "file" ? urlOfPath(resolve(cwd, pathOfUrl(url))) : withoutParameters(url, ["dir"]));
}

export async function openRepository(host: GitHost, input: Input): Promise<Repository> {
  const folder = workTreeOf(host.context, input);
  if (folder !== undefined) return localRepository(host, folder);
  const { CachedClone } = await import("./cached-clone.ts");
  return new CachedClone(host, input, remoteUrlOf(host.context, input));
}

export function localRepository({ git, context }: GitHost, folder: string): Repository {
  const layout = workTreeLayout(folder);
  const find = async (what: string, name: string): Promise<string> => {
    const rev = await git.resolve(layout, name);
    if (rev) return rev;
    throw new FirnError(`cannot find Git ${what} '${name}' in the repository '${folder}'`, { kind: "not-found" });
  };
  return {
    layout,
    name: folder,
    origin: () => repositoryConfig(layout).get("remote.origin.url") ?? folder,
    async defaultRef() {
      const branch = currentBranch(layout);
      if (!branch) context.events.warn(`could not read HEAD ref from repo at '${folder}', using 'master'`);
      return branch ?? "master";
    },
    tipOf: (ref) => find("reference", ref),
    obtain: (rev) => find("revision", rev),
    read: (_, work) => work(layout),
  };
}
