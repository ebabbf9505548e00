import { mkdirSync, readdirSync, readFileSync, type Stats, symlinkSync } from "node:fs";
import { type Bytes, osPath, toBytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { resolveLinks } from "../../store/locate-file.ts";

export interface Package {
  readonly path: string;
  /** The lower one wins a conflict. */
  readonly priority: number;
}

export interface LinkOptions {
  /** Where a path is on this machine, or undefined if it may not be looked at. */
  locate(path: string): string | undefined;
  warn(text: string): void;
}

/** Two packages of one priority provide the same file. */
export class PackageConflict extends FirnError {
  constructor(
    readonly fileA: string,
    readonly fileB: string,
    readonly priority: number,
  ) {
    super(
      `Unable to build profile. There is a conflict for the following files:\n\n  ${toText(fileA as Bytes)}\n  ${toText(fileB as Bytes)}`,
    );
  }
}

/** A link to one package's file or directory, until a second package turns a directory into a merged one. */
type Node = { readonly target: string; readonly priority: number } | Map<string, Node>;

const UNWANTED = /\/(\.[^/]*|propagated-build-inputs|nix-support|perllocal\.pod|info\/dir|log|manifest\.(nix|json))$/;
const FIRST_PROPAGATED_PRIORITY = 1000;

/** Fills the directory `out` with links to the files of all the packages, and of those that they propagate. */
export function linkPackages(out: string, packages: readonly Package[], options: LinkOptions): void {
  const files = new PackageFiles(options);
  const root = new Map<string, Node>();
  const added = new Set<string>();
  const add = (path: string, priority: number): string[] => {
    if (added.has(path)) return [];
    added.add(path);
    if (files.stat(path)?.isFile())
      options.warn(`not including '${path}' in the user environment because it's not a directory`);
    else merge(files, root, path, priority);
    return files.words(`${path}/nix-support/propagated-user-env-packages`);
  };

  const chosen = packages.toSorted((a, b) => a.priority - b.priority || (a.path < b.path ? -1 : 1));
  let propagated = chosen.flatMap(({ path, priority }) => add(toBytes(path), priority));
  for (let priority = FIRST_PROPAGATED_PRIORITY; propagated.length > 0; ) {
    propagated = propagated.sort().flatMap((path) => add(path, priority++));
  }
  write(toBytes(out), root);
}

function merge(files: PackageFiles, into: Map<string, Node>, directory: string, priority: number): void {
  for (const name of files.list(directory)) {
    const target = `${directory}/${name}`;
    if (UNWANTED.test(target)) continue;
    const stats = files.stat(target);
    const present = into.get(name);
    if (!stats) files.options.warn(`skipping dangling symlink '${toText(target as Bytes)}'`);
    else if (!present) into.set(name, { target, priority });
    else if (stats.isDirectory()) {
      const merged = present instanceof Map ? present : unfold(files, present.target, present.priority, target);
      into.set(name, merged);
      merge(files, merged, target, priority);
    } else if (present instanceof Map)
      throw new FirnError(`collision between non-directory '${target}' and a directory`);
    else if (present.priority === priority) throw new PackageConflict(present.target, target, priority);
    else if (present.priority > priority) into.set(name, { target, priority });
  }
}

function unfold(files: PackageFiles, link: string, priority: number, rival: string): Map<string, Node> {
  const found = files.resolve(link);
  if (!found?.stats.isDirectory()) throw new FirnError(`collision between '${rival}' and non-directory '${link}'`);
  const merged = new Map<string, Node>();
  merge(files, merged, found.path, priority);
  return merged;
}

function write(path: string, node: Node): void {
  if (node instanceof Map) {
    mkdirSync(osPath(path as Bytes), { recursive: true });
    for (const [name, child] of node) write(`${path}/${name}`, child);
  } else symlinkSync(osPath(node.target as Bytes), osPath(path as Bytes));
}

/** Reads packages by their logical paths, in bytes. The store may be under another root. */
class PackageFiles {
  constructor(readonly options: LinkOptions) {}

  stat(path: string): Stats | undefined {
    return this.resolve(path)?.stats;
  }

  list(directory: string): string[] {
    const found = this.resolve(directory);
    if (!found) throw new FirnError(`the package '${directory}' does not exist`, { kind: "not-found" });
    return readdirSync(found.real, "latin1").sort();
  }

  words(file: string): string[] {
    const found = this.resolve(file);
    return (found && readFileSync(found.real, "latin1").match(/[^ \n]+/g)) || [];
  }

  resolve(logical: string): { path: string; real: string | Buffer; stats: Stats } | undefined {
    const { locate } = this.options;
    const { path, stats } = resolveLinks(toText(logical as Bytes), locate);
    return stats && { path: toBytes(path), real: osPath(toBytes(locate(path)!)), stats };
  }
}
