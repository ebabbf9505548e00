import { dirname, join } from "node:path";
import { type Bytes, bytesOf } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import { readIfPresent } from "../../base/read-if-present.ts";
import { type ByteStream, collect } from "../../base/streams.ts";
import { outputOf, type RunOptions, textOf, unlessFailing } from "../program.ts";
import type { GitBackend, TreeEntry, Wanted, WorkTreeStatus } from "./backend.ts";
import { isSparseCheckout } from "./index-file.ts";
import type { Layout } from "./layout.ts";

/** A Git hook that runs Firn sets these, for its own repository. */
const FOREIGN_VARIABLES = ["DIR", "WORK_TREE", "INDEX_FILE", "COMMON_DIR", "OBJECT_DIRECTORY", "PREFIX", "NAMESPACE"];
const EMPTY_VARIABLE = "FIRN_NOTHING";
const ENVIRONMENT = {
  ...Object.fromEntries(FOREIGN_VARIABLES.map((name) => [`GIT_${name}`, undefined])),
  // Otherwise `git status` rewrites the index.
  GIT_OPTIONAL_LOCKS: "0",
  GIT_NO_REPLACE_OBJECTS: "1",
  [EMPTY_VARIABLE]: "",
};
/** No monitor or upkeep is started, so nothing stays behind in the background. */
const SETTINGS = ["core.fsmonitor=false", "gc.auto=0", "maintenance.auto=false"].flatMap((each) => ["-c", each]);

/** Whatever a user wrote comes after `--`, `--end-of-options` or an `=`, so that it is never taken for an option. */
export class GitProgram implements GitBackend {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  async status(repository: Layout): Promise<WorkTreeStatus> {
    const flags = [
      "--porcelain=v2",
      "--branch",
      "--no-ahead-behind",
      "-uno",
      "--ignore-submodules=all",
      "--no-renames",
    ];
    const report = await textOf(
      this.run(repository, [...(await this.#withoutFilters(repository)), "status", ...flags]),
    );
    const dirty = /^[^#\n]/m.test(report) || isSparseCheckout(repository);
    return { head: /^# branch\.oid ([0-9a-f]+)$/m.exec(report)?.[1], dirty };
  }

  resolve(repository: Layout, name: string): Promise<string | undefined> {
    const peeled = this.run(repository, ["cat-file", "--batch-check=%(objectname)"], { input: `${name}^{commit}\n` });
    return textOf(peeled).then((answer) => /^[0-9a-f]+$/.exec(answer)?.[0]);
  }

  async commitTime(repository: Layout, rev: string): Promise<number> {
    const commit = await textOf(this.run(repository, ["cat-file", "commit", rev]));
    return Number(/^committer .*> (\d+)/m.exec(commit)?.[1] ?? 0);
  }

  async countCommits(repository: Layout, rev: string): Promise<number> {
    return Number(await textOf(this.run(repository, ["rev-list", "--count", rev, "--"])));
  }

  async listTree(repository: Layout, rev: string): Promise<TreeEntry[]> {
    const listing = bytesOf(await collect(this.run(repository, ["ls-tree", "-r", "-t", "-z", "--full-tree", rev])));
    return Array.from(listing.matchAll(/(\d+) \w+ (\w+)\t([^\0]*)\0/g), ([, mode, id, path]) => ({
      path: path as Bytes,
      mode: Number.parseInt(mode!, 8),
      id: id!,
    }));
  }

  /** Each comes as a line with its size, then its bytes and a newline. */
  async *readBlobs(repository: Layout, ids: readonly string[]): AsyncIterable<Uint8Array> {
    const request = ids.map((id) => `${id}\n`).join("");
    let header = "";
    let blob: Buffer | undefined;
    let filled = 0;
    for await (let chunk of this.run(repository, ["cat-file", "--batch=%(objectsize)", "--buffer"], {
      input: request,
    })) {
      while (chunk.length > 0) {
        const wanted = blob ? blob.length - filled : chunk.indexOf(0x0a) + 1 || chunk.length;
        const part = chunk.subarray(0, wanted);
        chunk = chunk.subarray(part.length);
        if (blob) {
          blob.set(part, filled);
          filled += part.length;
          if (filled < blob.length) continue;
          yield blob.subarray(0, -1);
          [header, blob, filled] = ["", undefined, 0];
        } else {
          header += bytesOf(part);
          if (header.endsWith("\n")) blob = Buffer.allocUnsafe(sizeIn(header, repository) + 1);
        }
      }
    }
  }

  async remoteHead(url: string): Promise<string> {
    const listing = await textOf(this.run(undefined, ["ls-remote", "--symref", "--", url, "HEAD"]));
    return /^ref: (\S+)\tHEAD$/m.exec(listing)?.[1] ?? "HEAD";
  }

  async fetch(repository: Layout, url: string, wanted: Wanted, shallow: boolean): Promise<void> {
    const refspec = wanted === "all" ? "refs/*:refs/*" : `${wanted.source}:${wanted.localRef}`;
    const flags = ["--quiet", "--force", "--no-tags", "--no-recurse-submodules", ...(shallow ? ["--depth=1"] : [])];
    // In English, since its complaint is what tells a damaged clone from a failing remote.
    await collect(this.run(repository, ["fetch", ...flags, "--", url, refspec], { env: { LANGUAGE: "en" } }));
  }

  async clone(url: string, branch: string | undefined, folder: string): Promise<void> {
    await collect(this.run(undefined, ["clone", ...(branch ? [`--branch=${branch}`] : []), "--", url, folder]));
  }

  async isIgnored(repository: Layout, file: string): Promise<boolean> {
    const asked = collect(this.run(repository, ["check-ignore", "--quiet", "--", `./${file}`]));
    return (await unlessFailing(asked)) !== undefined;
  }

  async track(repository: Layout, files: readonly string[]): Promise<void> {
    await collect(this.run(repository, ["--literal-pathspecs", "add", "--intent-to-add", "--force", "--", ...files]));
  }

  async commit(repository: Layout, file: string, message: string): Promise<void> {
    await collect(this.run(repository, ["commit", "--file=-", "--", `:(literal)${file}`], { input: message }));
  }

  run(repository: Layout | undefined, args: readonly string[], options: RunOptions = {}): ByteStream {
    const isBare = repository?.gitDir === repository?.folder;
    // Left to find a work tree's repository itself, Git checks who owns it.
    const place = repository ? ["-C", repository.folder, ...(isBare ? ["--git-dir=."] : [])] : [];
    const env = {
      ...ENVIRONMENT,
      ...options.env,
      ...(repository && { GIT_CEILING_DIRECTORIES: dirname(repository.folder) }),
    };
    return outputOf(this.#context, "git", [...SETTINGS, ...place, ...args], { ...options, env });
  }

  /** Flags that turn off every filter program. Nix runs none, and one may write to the repository, as that of LFS does. */
  async #withoutFilters(repository: Layout): Promise<string[]> {
    const files = [join(repository.commonDir, "config"), join(repository.folder, ".gitattributes")];
    // Most repositories can be seen to have none, which saves a process.
    if (!files.some((file) => /filter|include|worktreeconfig/i.test(String(readIfPresent(file))))) return [];
    const asked = this.run(repository, ["config", "--null", "--name-only", "--get-regexp", "^filter\\."]);
    const names = (await unlessFailing(textOf(asked)))?.split("\0").filter(Boolean) ?? [];
    return names.flatMap((name) =>
      name.includes("=") ? `--config-env=${name}=${EMPTY_VARIABLE}` : ["-c", `${name}=`],
    );
  }
}

function sizeIn(header: string, { folder }: Layout): number {
  if (/^\d+\n$/.test(header)) return Number(header);
  throw new FirnError(`the Git repository '${folder}' lacks an object: ${header.trim()}`);
}
