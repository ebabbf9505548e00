import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { toBytes } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { FirnError, isFirnError, messageOf } from "../../base/errors.ts";
import { displayUrl } from "../../base/http/errors.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { replaceFile } from "../../base/replace-file.ts";
import { testHook } from "../../base/test-hooks.ts";
import { printHash } from "../../formats/hash.ts";
import { hashBytes } from "../../formats/hashing.ts";
import { isFresh } from "../facts.ts";
import type { Input } from "../input.ts";
import type { FetchHost } from "../scheme.ts";
import { parseUrl, pathOfUrl, printUrl, urlOfPath, withoutParameters } from "../url.ts";
import type { GitBackend, Wanted } from "./backend.ts";
import { bareLayout, currentBranch, isWorkTree, type Layout, repositoryConfig, workTreeLayout } from "./layout.ts";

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

export function openRepository(host: GitHost, input: Input): Repository {
  const folder = workTreeOf(host.context, input);
  return folder === undefined ? new CachedClone(host, input) : localRepository(host, folder);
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
  };
}

/**
 * A bare clone where Nix keeps its own, and kept as Nix does, so that the two share their downloads:
 * a branch is up to date for as long as its own file is younger than `tarball-ttl`.
 */
class CachedClone implements Repository {
  readonly layout: Layout;
  readonly name: string;
  readonly #host: GitHost;
  readonly #input: Input;
  readonly #url: string;

  constructor(host: GitHost, input: Input) {
    this.#host = host;
    this.#input = input;
    this.#url = remoteUrlOf(host.context, input);
    this.name = displayUrl(this.#url);
    const key = printHash(hashBytes("sha256", toBytes(this.#url)), "nix32") + (input.shallow ? "-shallow" : "");
    this.layout = bareLayout(join(host.trees.writable(join(host.context.directories.nixCache, "gitv3")), key));
  }

  origin(): string {
    return this.#url;
  }

  async defaultRef(): Promise<string> {
    const { facts, git, context } = this.#host;
    const key = ["git-head", this.#url] as const;
    const known = facts.get<string>(key);
    if (known?.fresh) return known.value;
    try {
      return facts.set(key, await git.remoteHead(this.#url));
    } catch (error) {
      if (!known || context.signal.aborted) throw this.#unreachable(error);
      context.events.warn(
        `could not get HEAD ref for repository '${this.name}'; using expired cached ref '${known.value}'`,
      );
      return known.value;
    }
  }

  async tipOf(ref: string): Promise<string> {
    const { context } = this.#host;
    const wanted = refToFetch(ref);
    const file = join(this.layout.gitDir, wanted.localRef);
    const fetchedAt = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
    const current = fetchedAt !== undefined && isFresh(context, fetchedAt) && (await this.#resolve(wanted.localRef));
    if (current) return current;
    try {
      await this.#fetch(wanted);
    } catch (error) {
      const old = !context.signal.aborted && (await this.#resolve(wanted.localRef));
      if (!old) throw error;
      context.events.warn(`${messageOf(error)}\ncontinuing with the most recent version of '${this.name}'`);
      return old;
    }
    const rev = await this.#resolve(wanted.localRef);
    if (!rev) throw new FirnError(`cannot find Git reference '${ref}' in '${this.name}'`, { kind: "not-found" });
    // Git leaves a ref alone that has not moved.
    replaceFile(file, `${rev}\n`);
    return rev;
  }

  /** Not every server hands out a commit by its id, so the branch is tried next. */
  async obtain(rev: string): Promise<string> {
    const { ref = "HEAD", allRefs } = this.#input;
    const direct = { source: rev, localRef: `refs/firn/${rev}` };
    // Spares an expression with many pinned sources a process for each.
    if (existsSync(join(this.layout.gitDir, direct.localRef))) return rev;
    let failure: unknown;
    for (const wanted of [undefined, direct, allRefs ? ("all" as const) : refToFetch(ref)]) {
      failure = await (wanted && this.#fetch(wanted).catch((error: unknown) => error));
      this.#host.context.signal.throwIfAborted();
      const found = await this.#resolve(rev);
      if (found) return found;
    }
    throw (
      failure ??
      new FirnError(`Cannot find Git revision '${rev}' in ref '${ref}' of repository '${this.name}'!`, {
        kind: "not-found",
        hint: allRefs ? undefined : "If it is on another branch, name that as 'ref', or add 'allRefs = true;'.",
      })
    );
  }

  async #resolve(name: string): Promise<string | undefined> {
    return existsSync(join(this.layout.gitDir, "HEAD")) ? this.#host.git.resolve(this.layout, name) : undefined;
  }

  async #fetch(wanted: Wanted): Promise<void> {
    const { git, context } = this.#host;
    const { PathLocks } = await import("../../base/lock.ts");
    await context.events.during({ kind: "fetch", what: `Git repository '${this.name}'` }, async () => {
      const locks = await PathLocks.acquire([this.layout.gitDir], context);
      try {
        createBare(this.layout.gitDir);
        await git.fetch(this.layout, this.#url, wanted, this.#input.shallow === true);
      } catch (error) {
        throw this.#unreachable(error);
      } finally {
        locks.release();
      }
    });
  }

  #unreachable(error: unknown): unknown {
    if (!isFirnError(error) || error.kind === "interrupted") return error;
    const message = `Failed to fetch git repository '${this.name}': ${error.message.replaceAll(this.#url, this.name)}`;
    const isUnknownBranch = /refs\/heads\//.test(error.message);
    const hint = isUnknownBranch
      ? "A 'ref' is a branch, unless it is written in full, as in 'refs/tags/v1'."
      : error.hint;
    return new FirnError(message, { kind: "network", hint });
  }
}

function refToFetch(ref: string): Exclude<Wanted, "all"> {
  const localRef = ref.startsWith("refs/") ? ref : `refs/heads/${ref}`;
  return { source: ref === "HEAD" ? ref : localRef, localRef };
}

/** `HEAD` comes last, since it is what makes a folder a repository. */
function createBare(folder: string): void {
  if (existsSync(join(folder, "HEAD"))) return;
  for (const part of ["objects/pack", "refs/heads", "refs/tags"]) makeFolders(join(folder, part));
  replaceFile(join(folder, "config"), "[core]\n\trepositoryformatversion = 0\n\tbare = true\n");
  replaceFile(join(folder, "HEAD"), "ref: refs/heads/__nix_dummy_branch\n");
}
