import { type Bytes, bufferOf, toText } from "../base/bytes.ts";
import { FirnError } from "../base/errors.ts";
import { paced } from "../base/pace.ts";
import { DiskTree, filterTree, subtree } from "../base/source-tree.ts";
import { type ByteStream, streamOf } from "../base/streams.ts";
import { openTree } from "../fetch/tree.ts";
import { serialiseTree } from "../formats/content-hash.ts";
import { isDerivationPath, nameOf } from "../formats/store-path.ts";
import type { SmallObject, Store } from "../store/store.ts";
import type { FileCopy, Writes } from "./protocol.ts";

/** Writes what evaluation adds to the store, while evaluation goes on. */
export class StoreWriter {
  readonly #store: Store;
  readonly #repair: boolean;
  readonly #signal: AbortSignal;
  #waiting: Writes[] = [];
  #last = Promise.resolve();

  constructor(store: Store, repair: boolean, signal: AbortSignal) {
    this.#store = store;
    this.#repair = repair;
    this.#signal = signal;
  }

  enqueue(writes: Writes): void {
    if (this.#waiting.push(writes) > 1) return;
    this.#last = this.#last.then(() => this.#writeWaiting());
    // `finish` reports it.
    this.#last.catch(() => {});
  }

  /** Once a write has failed this always rejects, since later ones may refer to what is missing. */
  finish(): Promise<void> {
    return this.#last;
  }

  async #writeWaiting(): Promise<void> {
    const batch = this.#waiting;
    this.#waiting = [];
    const copies = batch.flatMap((writes) => writes.copies);
    await this.#addSmall(copies.filter(isSmall).map(({ data: text, ...rest }) => ({ ...rest, text })));
    await this.#copy(copies.filter((copy) => !isSmall(copy)));
    await this.#addSmall(batch.flatMap((writes) => writes.texts));
  }

  async #addSmall(objects: readonly SmallObject[]): Promise<void> {
    if (objects.length > 0) await this.#store.addTexts(objects, { repair: this.#repair });
  }

  async #copy(copies: readonly FileCopy[]): Promise<void> {
    if (copies.length === 0) return;
    const paths = copies.map(({ path }) => path);
    await this.#store.protect(paths);
    const valid = this.#repair ? new Set() : await this.#store.queryValidPaths(paths);
    for (const copy of copies.filter(({ path }) => !valid.has(path))) {
      const { path, method, references, data } = copy;
      const content = { name: nameOf(path), method, algorithm: "sha256", references, data: this.#read(copy) } as const;
      const added = await this.#store.addContent(content, { repair: this.#repair });
      if (added.path !== path) {
        throw changedWhileRead(typeof data === "string" ? path : (data.tree?.label ?? "") + toText(data.path));
      }
    }
  }

  #read({ method, data }: FileCopy): ByteStream {
    if (typeof data === "string") return streamOf(bufferOf(data));
    const whole = subtree(data.tree ? openTree(data.tree) : new DiskTree("/"), data.path);
    const kept = data.kept && new Set<Bytes>(data.kept);
    return paced(serialiseTree(kept ? filterTree(whole, (path) => kept.has(path)) : whole, method), this.#signal);
  }
}

/** Whether it can go in a batch. The store has to check a derivation, and references may be to larger copies. */
function isSmall(copy: FileCopy): copy is FileCopy & { data: Bytes } {
  return typeof copy.data === "string" && copy.references.length === 0 && !isDerivationPath(copy.path);
}

export function changedWhileRead(what: string): FirnError {
  return new FirnError(`'${what}' changed while it was being read`, { hint: "Run the command again." });
}
