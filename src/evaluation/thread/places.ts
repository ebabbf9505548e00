import { type Bytes, toBytes } from "../../base/bytes.ts";
import { DiskTree, type SourceTree } from "../../base/source-tree.ts";
import { isInStore, tryParseStorePath } from "../../formats/store-path.ts";
import type { StoreLocation } from "../protocol.ts";
import type { Mount, Mounts } from "./mounts.ts";
import type { Observer } from "./observer.ts";
import type { Outbox } from "./outbox.ts";

/** Where a path that evaluation names really is. */
export interface Place {
  readonly tree: SourceTree;
  readonly path: Bytes;
  /** Without one, `tree` is the disk. */
  readonly mount?: Mount | undefined;
}

/** Lays fetched trees and the store, wherever it lives, over the machine's own files. */
export class Places {
  /** Store paths whose writes may still be under way. */
  readonly pending = new Set<string>();
  readonly #location: StoreLocation;
  readonly #disk: SourceTree;
  readonly #mounts: Mounts;
  readonly #outbox: Outbox;
  readonly #relocated = new Map<string, string>();

  constructor(location: StoreLocation, mounts: Mounts, observer: Observer, outbox: Outbox) {
    this.#location = location;
    this.#disk = observer.watch(new DiskTree("/"));
    this.#mounts = mounts;
    this.#outbox = outbox;
  }

  /** The path directly under the store directory that holds `path`, or the placeholder that stands for one. */
  rootOf(path: Bytes): string | undefined {
    const { storeDir } = this.#location;
    if (!isInStore(storeDir, path)) return undefined;
    const slash = path.indexOf("/", storeDir.length + 1);
    return slash < 0 ? path : path.slice(0, slash);
  }

  find(path: Bytes): Place {
    const root = this.rootOf(path);
    if (root === undefined) return { tree: this.#disk, path: (path === "/" ? "" : path) as Bytes };
    const rest = path.slice(root.length) as Bytes;
    const mount = this.#mounts.at(root);
    if (mount) return { tree: mount.tree(), path: rest, mount };
    if (this.pending.has(root)) {
      this.#outbox.askUnobserved("finishWrites", null);
      this.pending.clear();
    }
    return { tree: this.#disk, path: (this.#onDisk(root) + rest) as Bytes };
  }

  /** The store directory and the folders above it, which need not exist on a machine whose store is elsewhere. */
  leadsToStore(path: Bytes): boolean {
    const { storeDir, realStoreDir } = this.#location;
    return (
      path === storeDir || (storeDir !== realStoreDir && storeDir.startsWith(`${path}/`) && !this.#disk.stat(path))
    );
  }

  /** What the store lacks is looked for under its plain name, as for a channel in the machine's own store. */
  #onDisk(root: string): string {
    if (this.#location.realStoreDir === this.#location.storeDir) return root;
    const found = this.#relocated.get(root) ?? this.#relocate(root);
    if (found !== undefined) this.#relocated.set(root, found);
    return found ?? root;
  }

  #relocate(root: string): Bytes | undefined {
    const { storeDir, realStoreDir } = this.#location;
    if (realStoreDir !== undefined) {
      const real = (toBytes(realStoreDir) + root.slice(storeDir.length)) as Bytes;
      return this.#disk.stat(real) && real;
    }
    const path = tryParseStorePath(storeDir, root);
    const copy = path && this.#outbox.ask("unpackPath", path);
    return copy === undefined ? undefined : toBytes(copy);
  }
}
