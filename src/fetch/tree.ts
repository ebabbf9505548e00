import { type Bytes, toText } from "../base/bytes.ts";
import { FirnError } from "../base/errors.ts";
import { DiskTree, type SourceTree } from "../base/source-tree.ts";
import type { Hash } from "../formats/hash.ts";
import { withoutExportIgnored } from "./git/attributes.ts";
import { workTreeLayout } from "./git/layout.ts";
import { submodulePaths, trackedTree } from "./git/tracked-tree.ts";

/**
 * Says how to read a fetched tree, as plain data. For a tree that the user edits it holds nothing that an edit,
 * a `git add` or a commit changes, so it also serves as that tree's identity.
 */
export interface TreeSpec {
  /** Where it is on disk: the user's own folder, or one in the cache or the store. It may be a single file. */
  readonly folder: string;
  /** What messages call its root: the user's folder, or `«github:owner/repo/…»`. */
  readonly label: string;
  /** Present exactly if the tree cannot change. */
  readonly narHash?: Hash | undefined;
  /** Present if the folder is a work tree, of which only the tracked files count. */
  readonly git?: { readonly submodules: boolean; readonly exportIgnore: boolean } | undefined;
}

/** A work tree's tracked files are those of this moment. */
export function openTree({ folder, git }: TreeSpec): SourceTree {
  if (!git) return new DiskTree(folder);
  const tracked = trackedTree(folder, git.submodules);
  return git.exportIgnore ? withoutExportIgnored(tracked) : tracked;
}

/** The error for a path that is not in the tree. Pass the shortest part of the path that is missing. */
export function explainMissing({ folder, label, git }: TreeSpec, path: Bytes): FirnError {
  const name = toText(path).slice(1);
  const missing = (message: string, hint?: string): FirnError => new FirnError(message, { kind: "not-found", hint });
  if (!git) return missing(`'${label}/${name}' does not exist`);

  const subject = `Path '${name}' in the repository "${folder}"`;
  const submodule = submodulePaths(workTreeLayout(folder)).find((root) => `${name}/`.startsWith(`${root}/`));
  if (submodule !== undefined && !git.submodules) {
    return missing(
      `${subject} belongs to the submodule '${submodule}', and submodules were not asked for.`,
      "Add 'inputs.self.submodules = true;' to flake.nix, or '?submodules=1' to the flake reference.",
    );
  }
  if (!new DiskTree(folder).stat(path)) return missing(`Path '${name}' does not exist in Git repository "${folder}".`);
  if (git.exportIgnore && trackedTree(folder, git.submodules).stat(path)) {
    return missing(`${subject} is marked 'export-ignore'.`, "Fetch it with 'exportIgnore = false;'.");
  }
  const [repository, file] = submodule ? [`${folder}/${submodule}`, name.slice(submodule.length + 1)] : [folder, name];
  return missing(
    `${subject} is not tracked by Git.`,
    `To make it visible, run: git -C ${quote(repository)} add ${quote(file)}`,
  );
}

function quote(word: string): string {
  return `"${word.replace(/["$`\\]/g, "\\$&")}"`;
}
