import { type Bytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { childPath, type DirectoryEntry, type FileType } from "../../base/source-tree.ts";
import { explainMissing } from "../../fetch/tree.ts";
import type { HostFiles } from "../../language/host.ts";
import type { Access } from "./access.ts";
import type { Mounts } from "./mounts.ts";
import type { Place, Places } from "./places.ts";

const MAX_LINKS = 1024;
const ROOT = "/" as Bytes;

/** The files that evaluation sees. Links are resolved here, one step at a time, so none leads past `Access`. */
export class Files implements HostFiles {
  readonly #places: Places;
  readonly #mounts: Mounts;
  readonly #access: Access;
  /** Absence is not remembered, since a build may yet create the file. */
  readonly #types = new Map<Bytes, FileType>();
  readonly #folders = new Map<Bytes, Bytes>();
  readonly #read = new Set<Bytes>();

  constructor(places: Places, mounts: Mounts, access: Access) {
    this.#places = places;
    this.#mounts = mounts;
    this.#access = access;
  }

  fileType(path: Bytes, link: "follow" | "keep"): FileType | undefined {
    if (this.#isKernelLink(path)) return "regular";
    const resolved = this.resolve(path, link);
    this.#access.checkPath(resolved);
    return this.#typeOf(resolved);
  }

  readFile(path: Bytes): Buffer {
    const place = this.#isKernelLink(path) ? this.#places.find(path) : this.#openFile(path);
    this.#read.add(path);
    return place.tree.readFile(place.path);
  }

  readDirectory(path: Bytes): readonly DirectoryEntry[] {
    const { tree, path: inTree, type, resolved } = this.open(path, "follow");
    if (type !== "directory")
      throw new FirnError(`cannot read directory "${this.displayPath(resolved).file}": Not a directory`);
    const parent = (resolved === ROOT ? "" : resolved) as Bytes;
    return tree.readDirectory(inTree).filter(({ name }) => this.#access.permits(childPath(parent, name)));
  }

  readLink(path: Bytes): Bytes {
    const place = this.open(path, "keep");
    return place.tree.readLink(place.path);
  }

  realPath(path: Bytes): Bytes {
    return this.resolve(path, "follow");
  }

  revealPath(path: Bytes): Bytes {
    const root = this.#places.rootOf(path);
    const mount = root === undefined ? undefined : this.#mounts.at(root);
    return mount && root ? ((mount.storePath() + path.slice(root.length)) as Bytes) : path;
  }

  displayPath(path: Bytes): { file: string; inInput: boolean } {
    const root = this.#places.rootOf(path);
    const spec = root === undefined ? undefined : this.#mounts.at(root)?.fetched.tree;
    if (!spec || !root) return { file: toText(path), inInput: root !== undefined };
    return { file: spec.label + toText(path.slice(root.length) as Bytes), inInput: !spec.label.startsWith("/") };
  }

  /** The files that were read and that the user can edit. */
  readByUser(): string[] {
    return [...this.#read]
      .map((path) => this.displayPath(path))
      .flatMap(({ file, inInput }) => (inInput ? [] : [file]));
  }

  /** Finds a file that must exist and be allowed. */
  open(path: Bytes, link: "follow" | "keep"): Place & { readonly type: FileType; readonly resolved: Bytes } {
    const resolved = this.resolve(path, link);
    this.#access.checkPath(resolved);
    const type = this.#typeOf(resolved);
    if (!type) throw this.#missing(resolved);
    return { ...this.#places.find(resolved), type, resolved };
  }

  /** The path with no link among its ancestors, nor at its end if that is to be followed. */
  resolve(path: Bytes, link: "follow" | "keep", followed = { count: 0 }): Bytes {
    if (path === ROOT) return path;
    const slash = path.lastIndexOf("/");
    const folder = this.#resolveFolder((path.slice(0, slash) || ROOT) as Bytes, followed);
    const file = join(folder, path.slice(slash + 1));
    if (link === "keep" || this.#typeOf(file) !== "symlink") return file;

    if (++followed.count > MAX_LINKS) {
      throw new FirnError(`infinite symlink recursion in path '${this.displayPath(path).file}'`);
    }
    const place = this.#places.find(file);
    const target = place.tree.readLink(place.path);
    let current = target.startsWith("/") ? ROOT : folder;
    for (const name of target.split("/")) {
      if (name === "..") current = (current.slice(0, current.lastIndexOf("/")) || ROOT) as Bytes;
      else if (name !== "" && name !== ".") current = this.resolve(join(current, name), "follow", followed);
    }
    return current;
  }

  #openFile(path: Bytes): Place {
    const place = this.open(path, "follow");
    if (place.type !== "directory") return place;
    throw new FirnError(`cannot read '${this.displayPath(path).file}': Is a directory`);
  }

  /** Only the kernel can follow a link such as /dev/fd/3, which may lead to something that has no name. */
  #isKernelLink(path: Bytes): boolean {
    return !this.#access.limited && /^\/(dev\/stdin|(dev|proc\/\w+)\/fd\/\d+)$/.test(path);
  }

  #resolveFolder(path: Bytes, followed: { count: number }): Bytes {
    const known = this.#folders.get(path);
    if (known) return known;
    const resolved = this.resolve(path, "follow", followed);
    if (this.#types.has(resolved)) this.#folders.set(path, resolved);
    return resolved;
  }

  /** What may not be seen does not exist, so that not even a link's target shows in an error. */
  #typeOf(path: Bytes): FileType | undefined {
    const known = this.#types.get(path);
    if (known || !this.#access.permits(path)) return known;
    const { tree, path: inTree } = this.#places.find(path);
    const type = this.#places.leadsToStore(path) ? "directory" : tree.stat(inTree)?.type;
    if (type) this.#types.set(path, type);
    return type;
  }

  #missing(path: Bytes): FirnError {
    const { tree, path: inTree, mount } = this.#places.find(path);
    if (!mount) return new FirnError(`path '${toText(path)}' does not exist`, { kind: "not-found" });
    let shortest = "" as Bytes;
    for (const name of inTree.split("/").slice(1)) {
      shortest = childPath(shortest, name as Bytes);
      if (!tree.stat(shortest)) break;
    }
    return explainMissing(mount.fetched.tree, shortest);
  }
}

function join(folder: Bytes, name: string): Bytes {
  return (folder === ROOT ? `/${name}` : `${folder}/${name}`) as Bytes;
}
