import { type Bytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { childPath, type SourceTree, TREE_ROOT } from "../../base/source-tree.ts";
import { badArchive } from "./parse.ts";

const SUFFIX = "~nix~case~hack~";

/** Gives the entries of one directory names that differ even where the file system ignores case. */
export class CaseHack {
  readonly #seen = new Map<string, { name: Bytes; clashes: number }>();

  nameOnDisk(name: Bytes): Bytes {
    const first = this.#seen.get(fold(name));
    if (!first) {
      this.#seen.set(fold(name), { name, clashes: 0 });
      return name;
    }
    const renamed = `${name}${SUFFIX}${++first.clashes}` as Bytes;
    const taken = this.#seen.get(fold(renamed));
    if (!taken) return renamed;
    throw badArchive(
      `NAR contains file name '${toText(name)}' that collides with case-hacked file name '${toText(taken.name)}'`,
    );
  }
}

/** A tree that was unpacked with `CaseHack`, under its original names. */
export function withoutCaseHack(tree: SourceTree): SourceTree {
  const renamed = new Map<Bytes, Bytes>();
  const onDisk = (path: Bytes): Bytes => {
    if (path === TREE_ROOT) return path;
    const slash = path.lastIndexOf("/");
    return childPath(onDisk(path.slice(0, slash) as Bytes), renamed.get(path) ?? (path.slice(slash + 1) as Bytes));
  };
  return {
    stat: (path) => tree.stat(onDisk(path)),
    readFile: (path) => tree.readFile(onDisk(path)),
    readChunks: (path) => tree.readChunks(onDisk(path)),
    readLink: (path) => tree.readLink(onDisk(path)),
    readDirectory(path) {
      const seen = new Map<Bytes, Bytes>();
      const entries = tree.readDirectory(onDisk(path)).map((entry) => {
        const name = entry.name.split(SUFFIX)[0] as Bytes;
        const other = seen.get(name);
        if (other) throw new FirnError(`file name collision between '${toText(other)}' and '${toText(entry.name)}'`);
        seen.set(name, entry.name);
        if (name !== entry.name) renamed.set(childPath(path, name), entry.name);
        return { ...entry, name };
      });
      return entries.sort((a, b) => (a.name < b.name ? -1 : 1));
    },
  };
}

function fold(name: Bytes): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}
