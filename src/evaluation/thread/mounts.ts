import type { Bytes } from "../../base/bytes.ts";
import { once } from "../../base/concurrency.ts";
import type { SourceTree } from "../../base/source-tree.ts";
import type { Fetched } from "../../fetch/fetcher.ts";
import { openTree, type TreeSpec } from "../../fetch/tree.ts";
import { contentAddressedPath } from "../../formats/content-address.ts";
import type { Hash } from "../../formats/hash.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Access } from "./access.ts";
import type { Observer } from "./observer.ts";
import type { Outbox } from "./outbox.ts";

export interface Mount {
  readonly fetched: Fetched;
  readonly tree: () => SourceTree;
  /** Hashes the tree, if its hash is not known. */
  readonly storePath: () => StorePath;
}

/**
 * Makes fetched trees appear in the store without copying them there. A tree whose hash is not known appears
 * under a placeholder, which starts with a NUL so that no real path can equal it.
 */
export class Mounts {
  /** The trees that had to be copied after all. */
  readonly copied: StorePath[] = [];
  readonly #storeDir: string;
  readonly #access: Access;
  readonly #observer: Observer;
  readonly #outbox: Outbox;
  readonly #roots = new Map<string, Bytes>();
  readonly #mounts = new Map<string, Mount>();
  readonly #hashes = new Map<string, Hash>();
  readonly #uncopied = new Map<StorePath, Fetched>();

  constructor(storeDir: string, access: Access, observer: Observer, outbox: Outbox) {
    this.#storeDir = storeDir;
    this.#access = access;
    this.#observer = observer;
    this.#outbox = outbox;
  }

  /** The path at which the tree can be read. */
  mount({ name, tree }: Fetched): Bytes {
    const key = JSON.stringify([name, tree]);
    const root = this.#roots.get(key) ?? this.#add({ name, tree });
    this.#roots.set(key, root);
    return root;
  }

  /** `root` is a path directly under the store directory. */
  at(root: string): Mount | undefined {
    return this.#mounts.get(root);
  }

  hashOf(tree: TreeSpec): Hash {
    const key = JSON.stringify(tree);
    const hash = tree.narHash ?? this.#hashes.get(key) ?? this.#outbox.ask("hashTree", tree);
    this.#hashes.set(key, hash);
    return hash;
  }

  /** Copies to the store each tree that `text` names, with a context or without: Nix would have it there. */
  copyMentioned(text: string): void {
    for (const [path, fetched] of this.#uncopied) {
      if (!text.includes(path)) continue;
      this.#outbox.askUnobserved("copyTree", { fetched, path });
      this.#uncopied.delete(path);
      this.copied.push(path);
    }
  }

  #add(fetched: Fetched): Bytes {
    const { name, tree: spec } = fetched;
    const mount: Mount = {
      fetched,
      // A tree with a hash never changes, so what is read from it need not be observed.
      tree: once(() => (spec.narHash ? openTree(spec) : this.#observer.watch(openTree(spec), spec))),
      storePath: once(() => {
        const path = contentAddressedPath(this.#storeDir, name, { method: "nar", hash: this.hashOf(spec) });
        if (!this.#mounts.has(path)) this.#uncopied.set(path, fetched);
        this.#place(path, mount);
        return path;
      }),
    };
    if (spec.narHash) return mount.storePath() as string as Bytes;
    const placeholder = `${this.#storeDir}/\0${this.#roots.size}-${name}` as Bytes;
    this.#place(placeholder, mount);
    return placeholder;
  }

  #place(root: string, mount: Mount): void {
    if (!this.#mounts.has(root)) this.#mounts.set(root, mount);
    this.#access.allow(root);
  }
}
