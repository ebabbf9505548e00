import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { FirnError } from "../../base/errors.ts";
import { readIfPresent } from "../../base/read-if-present.ts";
import { type GitConfig, parseGitConfig } from "./config.ts";

/** Where a repository keeps its files. */
export interface Layout {
  /** The work tree, or for a bare repository its own folder. */
  readonly folder: string;
  /** Holds `HEAD` and the index. */
  readonly gitDir: string;
  /** Holds what linked work trees share: objects, branches and configuration. */
  readonly commonDir: string;
}

export function isWorkTree(folder: string): boolean {
  return existsSync(join(folder, ".git"));
}

/** The nearest work tree that a folder is in. */
export function enclosingWorkTree(folder: string): string | undefined {
  if (folder === "/") return undefined;
  return isWorkTree(folder) ? folder : enclosingWorkTree(dirname(folder));
}

export function workTreeLayout(folder: string): Layout {
  const marker = join(folder, ".git");
  const isLink = statSync(marker, { throwIfNoEntry: false })?.isFile();
  const gitDir = isLink ? resolve(folder, readLine(marker)?.replace(/^gitdir: /, "") ?? "") : marker;
  if (!existsSync(join(gitDir, "HEAD")))
    throw new FirnError(`'${folder}' is not a Git repository`, { kind: "not-found" });
  return { folder, gitDir, commonDir: resolve(gitDir, readLine(join(gitDir, "commondir")) ?? "") };
}

export function bareLayout(folder: string): Layout {
  return { folder, gitDir: folder, commonDir: folder };
}

export function isShallow({ commonDir }: Layout): boolean {
  return existsSync(join(commonDir, "shallow"));
}

/** The full name of the branch that is checked out, unless `HEAD` is detached. */
export function currentBranch({ gitDir }: Layout): string | undefined {
  return /^ref: (.+)$/.exec(readLine(join(gitDir, "HEAD")) ?? "")?.[1];
}

export function repositoryConfig({ commonDir }: Layout): GitConfig {
  return parseGitConfig(readIfPresent(join(commonDir, "config"))?.toString() ?? "");
}

function readLine(path: string): string | undefined {
  return readIfPresent(path)
    ?.toString()
    .replace(/\r?\n$/, "");
}
