import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { FirnError, isFirnError, messageOf } from "../../base/errors.ts";
import { displayUrl } from "../../base/http/errors.ts";
import { replaceFile } from "../../base/replace-file.ts";
import { isFresh } from "../facts.ts";
import type { Input } from "../input.ts";
import { ProgramFailure } from "../program.ts";
import type { Wanted } from "./backend.ts";
import { CloneFolder } from "./clone-folder.ts";
import type { Layout } from "./layout.ts";
import type { GitHost, Repository } from "./repository.ts";

/** What `git fetch` says when the fault is not the remote's: a broken file, or a lock or a branch in the way. */
const LOCAL_TROUBLE =
  /^(?:error|fatal): (?:.*(?:cannot lock ref|\.lock'|is corrupt\b|corrupt loose|is empty|bad object|bad config|packed-refs)|not a git repository|unable to (?:read|unpack) )/m;

/** A remote repository, through a clone. As in Nix, a branch is up to date while its file is younger than `tarball-ttl`. */
export class CachedClone implements Repository {
  readonly name: string;
  readonly #host: GitHost;
  readonly #input: Input;
  readonly #url: string;
  readonly #folder: CloneFolder;
  /** Only the first sign of damage leads to a new clone. */
  #replacement: Promise<void> | undefined;

  constructor(host: GitHost, input: Input, url: string) {
    this.#host = host;
    this.#input = input;
    this.#url = url;
    this.name = displayUrl(url);
    this.#folder = new CloneFolder(host, url, input.shallow === true);
  }

  get layout(): Layout {
    return this.#folder.layout;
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

  /** With `allRefs`, a short name may be a tag's. */
  async tipOf(ref: string): Promise<string> {
    try {
      return await this.#tipOf(ref);
    } catch (error) {
      if (!this.#input.allRefs || ref.startsWith("refs/")) throw error;
      return this.#tipOf(`refs/tags/${ref}`).catch(() => Promise.reject(error));
    }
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

  read<T>(rev: string, work: (layout: Layout) => Promise<T>): Promise<T> {
    return this.#mending(async (again) => {
      if (again) await this.obtain(rev);
      return work(this.layout);
    });
  }

  async #tipOf(ref: string): Promise<string> {
    const { context } = this.#host;
    const wanted = refToFetch(ref);
    const file = (): string => join(this.layout.gitDir, wanted.localRef);
    const fetchedAt = existsSync(file()) ? statSync(file(), { throwIfNoEntry: false })?.mtimeMs : undefined;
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
    const rev = await this.#mending(async (again) => {
      if (again) await this.#fetch(wanted);
      const fetched = await this.#resolve(wanted.localRef);
      if (fetched) return fetched;
      throw new FirnError(`the Git reference '${ref}' of '${this.name}' leads to no commit`);
    });
    // Git leaves a ref alone that has not moved.
    replaceFile(file(), `${rev}\n`);
    return rev;
  }

  #resolve(name: string): Promise<string | undefined> {
    return this.#mending(async () => this.#folder.identity() && this.#host.git.resolve(this.layout, name));
  }

  async #fetch(wanted: Wanted): Promise<void> {
    const { git, context } = this.#host;
    const fetch = (): Promise<void> =>
      this.#folder.change((layout) => git.fetch(layout, this.#url, wanted, this.#input.shallow === true));
    try {
      await context.events.during({ kind: "fetch", what: `Git repository '${this.name}'` }, () =>
        this.#mending(fetch, (error) => error instanceof ProgramFailure && LOCAL_TROUBLE.test(error.complaint)),
      );
    } catch (error) {
      throw this.#unreachable(error);
    }
  }

  /** If `work` fails in a way that speaks of a damaged clone, it runs again with that out of the way. */
  async #mending<T>(work: (again: boolean) => Promise<T>, isDamage = isRefusal): Promise<T> {
    const [identity, isReplaced] = [this.#folder.identity(), this.#replacement !== undefined];
    try {
      return await work(false);
    } catch (error) {
      if (isReplaced || !isDamage(error) || this.#host.context.signal.aborted) throw error;
      this.#host.context.events.say("talkative", `the clone of '${this.name}' is damaged, and is made anew`);
      this.#replacement ??= this.#folder.abandon(identity);
      await this.#replacement;
      return work(true);
    }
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

/** Git would not read the clone. It was not killed, and writing what it read is not what failed. */
function isRefusal(error: unknown): boolean {
  return error instanceof ProgramFailure ? error.status !== null : isFirnError(error, "failure");
}

function refToFetch(ref: string): Exclude<Wanted, "all"> {
  const localRef = ref.startsWith("refs/") ? ref : `refs/heads/${ref}`;
  return { source: ref === "HEAD" ? ref : localRef, localRef };
}
