import { type Bytes, toText } from "../../base/bytes.ts";
import { childPath, type SourceTree } from "../../base/source-tree.ts";
import { statusOf, unsupportedType } from "./dump.ts";
import type { NarVisitor } from "./parse.ts";

/** A tree without its files' contents. */
export type Listing =
  | { readonly type: "regular"; readonly size: number; readonly executable: boolean; readonly narOffset?: number }
  | { readonly type: "symlink"; readonly target: Bytes }
  | { readonly type: "directory"; readonly entries: Map<Bytes, Listing> };

/** Give it to a `NarParser` or to `parseNar`, and then take `root`. */
export class NarLister implements NarVisitor {
  readonly #top = new Map<Bytes, Listing>();
  readonly #open = [this.#top];

  get root(): Listing {
    return this.#top.get("" as Bytes)!;
  }

  directory(name: Bytes): void {
    const entries = new Map<Bytes, Listing>();
    this.#add(name, { type: "directory", entries });
    this.#open.push(entries);
  }

  endDirectory(): void {
    this.#open.pop();
  }

  file(name: Bytes, executable: boolean, size: number, narOffset: number): void {
    this.#add(name, { type: "regular", size, executable, narOffset });
  }

  symlink(name: Bytes, target: Bytes): void {
    this.#add(name, { type: "symlink", target });
  }

  #add(name: Bytes, node: Listing): void {
    this.#open.at(-1)!.set(name, node);
  }
}

/** Directories more than `depth` levels below `path` are listed as empty. */
export function listTree(tree: SourceTree, path: Bytes, depth = Number.POSITIVE_INFINITY): Listing {
  const { type, size, executable } = statusOf(tree, path);
  if (type === "regular") return { type, size, executable };
  if (type === "symlink") return { type, target: tree.readLink(path) };
  if (type === "unknown") throw unsupportedType(path);
  const names = depth > 0 ? tree.readDirectory(path).map(({ name }) => name) : [];
  return { type, entries: new Map(names.map((name) => [name, listTree(tree, childPath(path, name), depth - 1)])) };
}

export function findInListing(root: Listing, path: Bytes): Listing | undefined {
  let node: Listing | undefined = root;
  for (const name of path.split("/").slice(1)) {
    node = node?.type === "directory" ? node.entries.get(name as Bytes) : undefined;
  }
  return node;
}

/** As `nix nar ls --json` prints it, and as the `root` of a cache's `.ls` file. */
export function listingToJson(node: Listing, recursive = true): object {
  if (node.type === "symlink") return { target: toText(node.target), type: node.type };
  if (node.type === "regular") {
    return { executable: node.executable || undefined, narOffset: node.narOffset, size: node.size, type: node.type };
  }
  const entries = [...node.entries].map(([name, entry]) => [toText(name), recursive ? listingToJson(entry) : {}]);
  return { entries: Object.fromEntries(entries), type: node.type };
}
