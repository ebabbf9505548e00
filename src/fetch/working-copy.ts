import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Context } from "../base/context.ts";
import { FirnError } from "../base/errors.ts";
import { collect } from "../base/streams.ts";
import { dumpNar } from "../formats/nar/dump.ts";
import { restoreNar } from "../formats/nar/restore.ts";
import type { Fetcher } from "./fetcher.ts";
import { cloneUrlOf } from "./forge.ts";
import { openGit } from "./git/backend.ts";
import { workTreeLayout } from "./git/layout.ts";
import { remoteUrlOf, workTreeOf } from "./git/repository.ts";
import { type Input, relativePathOf } from "./input.ts";
import { hg, locationOf } from "./mercurial.ts";
import { openTree } from "./tree.ts";

/** The user's own folder behind an input, where files can be written. */
export function workingCopyOf(context: Context, input: Input): string | undefined {
  if (input.type === "git") return workTreeOf(context, input);
  if (input.type === "path" && relativePathOf(input) === undefined) return resolve(input.path!);
  const isLocalHg = input.type === "hg" && input.url!.startsWith("file:") && !input.ref && !input.rev;
  return isLocalHg ? locationOf(context, input) : undefined;
}

/** Makes a file that was written in a working copy part of its tree, unless it is ignored; and commits it if asked. */
export async function recordFile(context: Context, input: Input, file: string, message?: string): Promise<void> {
  const folder = workingCopyOf(context, input)!;
  if (input.type === "hg") {
    await collect(hg(context, "add", `--cwd=${folder}`, "--", `path:${file}`));
    if (message) await collect(hg(context, "commit", `--cwd=${folder}`, `--message=${message}`, "--", `path:${file}`));
    return;
  }
  const git = input.type === "git" && (await openGit(context));
  if (!git || (await git.isIgnored(workTreeLayout(folder), file))) {
    if (message) context.events.warn(`not committing '${join(folder, file)}', which is not under version control`);
    return;
  }
  await git.track(workTreeLayout(folder), [file]);
  if (message) await git.commit(workTreeLayout(folder), file, message);
}

/** Makes a new working copy: a clone where the input has a Git repository, and a plain copy otherwise. */
export async function cloneInput(fetcher: Fetcher, input: Input, folder: string): Promise<void> {
  const { context } = fetcher;
  const url = input.type === "git" ? remoteUrlOf(context, input) : cloneUrlOf(input);
  if (url !== undefined) {
    if (input.rev) throw new FirnError("cloning a specific revision is not implemented", { kind: "unsupported" });
    const branch = input.ref?.replace(/^refs\/(heads|tags)\/|^HEAD$/, "");
    return (await openGit(context)).clone(url, branch, folder);
  }
  if (existsSync(folder)) throw new FirnError(`cannot clone into existing path "${folder}"`);
  await restoreNar(dumpNar(openTree((await fetcher.fetch(input)).tree)), folder);
}
