import { readdirSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type { Context } from "../../base/context.ts";

/** What a shell should offer. After `attrs` it adds no space, and `filenames` it marks and quotes as such. */
export interface Candidates {
  readonly kind: "normal" | "filenames" | "attrs";
  /** Each word, with a description that may be empty. */
  readonly words: readonly (readonly [word: string, description?: string])[];
}

export function candidates(kind: Candidates["kind"], words: Iterable<string>): Candidates {
  return { kind, words: [...words].map((word) => [word]) };
}

/** The shell has not expanded the words that it asks about. */
export function expandTilde({ directories }: Context, word: string): string {
  return word.replace(/^~(?=\/|#|$)/, () => directories.home);
}

export function filesLike(context: Context, typed: string, onlyFolders: boolean): string[] {
  const folder = typed.slice(0, typed.lastIndexOf("/") + 1);
  const start = typed.slice(folder.length);
  const real = resolve(context.cwd, expandTilde(context, folder));
  const isFolder = (name: string): boolean =>
    statSync(resolve(real, name), { throwIfNoEntry: false })?.isDirectory() === true;
  if (!isFolder(".")) return [];
  return readdirSync(real)
    .filter(
      (name) => name.startsWith(start) && (start !== "" || !name.startsWith(".")) && (!onlyFolders || isFolder(name)),
    )
    .map((name) => folder + name);
}
