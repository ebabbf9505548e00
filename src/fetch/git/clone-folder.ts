import { existsSync, mkdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { toBytes } from "../../base/bytes.ts";
import { PathLocks } from "../../base/lock.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { replaceFile } from "../../base/replace-file.ts";
import { printHash } from "../../formats/hash.ts";
import { hashBytes } from "../../formats/hashing.ts";
import { claimEntry, discardEntry, isClaimed, useEntry } from "../cache-entries.ts";
import type { FetchHost } from "../scheme.ts";
import { bareLayout, type Layout, repositoryConfig } from "./layout.ts";

/**
 * Where a remote's bare clone is: where Nix keeps its own, and under the same lock, so that the two share their
 * downloads. Firn deletes none that Nix has used. If such a one is damaged, a clone in Firn's own cache stands in.
 */
export class CloneFolder {
  layout: Layout;
  readonly #host: FetchHost;
  readonly #name: string;

  constructor(host: FetchHost, url: string, shallow: boolean) {
    const { firnCache, nixCache } = host.context.directories;
    this.#host = host;
    this.#name = printHash(hashBytes("sha256", toBytes(url)), "nix32") + (shallow ? "-shallow" : "");
    this.layout = this.#in(
      existsSync(join(firnCache, "git", this.#name)) ? join(firnCache, "git") : join(nixCache, "gitv3"),
    );
    useEntry(this.layout.folder);
  }

  /** Tells the clone from any other that takes its place. Undefined while there is none. */
  identity(): string | undefined {
    const head = statSync(join(this.layout.gitDir, "HEAD"), { throwIfNoEntry: false });
    return head && `${head.ino}:${head.mtimeMs}`;
  }

  /** Runs `work` as the only writer, on a clone that exists. */
  async change(work: (layout: Layout) => Promise<void>): Promise<void> {
    const { layout } = this;
    await this.#locked(async () => {
      const isNew = !existsSync(layout.folder);
      if (isNew) mkdirSync(layout.folder);
      if (isNew || isOurs(layout.folder)) claimEntry(layout.folder);
      createBare(layout.folder);
      await work(layout);
    });
    this.#host.trees.trim(dirname(layout.folder), isOurs);
  }

  /** Gives up a damaged clone, unless somebody else has replaced it since it had this identity. */
  abandon(identity: string | undefined): Promise<void> {
    const { folder } = this.layout;
    const own = join(this.#host.context.directories.firnCache, "git");
    return this.#locked(async () => {
      if (this.identity() !== identity || !existsSync(folder)) return;
      if (dirname(folder) === own || isOurs(folder)) discardEntry(folder);
      else this.layout = this.#in(own);
    });
  }

  #in(parent: string): Layout {
    return bareLayout(join(this.#host.trees.writable(parent), this.#name));
  }

  async #locked(work: () => Promise<void>): Promise<void> {
    const locks = await PathLocks.acquire([this.layout.folder], this.#host.context);
    await work().finally(() => locks.release());
  }
}

/** Nix names the origin in every clone that it uses, and Firn in none. */
function isOurs(folder: string): boolean {
  return isClaimed(folder) && !repositoryConfig(bareLayout(folder)).has("remote.origin.url");
}

/** `HEAD` comes last, since it is what makes a folder a repository. */
function createBare(folder: string): void {
  if (existsSync(join(folder, "HEAD"))) return;
  for (const part of ["objects/pack", "refs/heads", "refs/tags"]) makeFolders(join(folder, part));
  replaceFile(join(folder, "config"), "[core]\n\trepositoryformatversion = 0\n\tbare = true\n");
  replaceFile(join(folder, "HEAD"), "ref: refs/heads/__nix_dummy_branch\n");
}
