import { isFirnError } from "../../base/errors.ts";
import { pacer } from "../../base/pace.ts";
import { HASH_PART_LENGTH, hashPartOf, isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { Derivations } from "../derivations.ts";
import type { Parts } from "./parts.ts";

export interface Keep {
  readonly outputs: boolean;
  readonly derivations: boolean;
}

/** The paths that the roots reach. Roots may be added at any time, and each path is visited once. */
export class Liveness {
  readonly live = new Set<StorePath>();
  readonly #parts: Parts;
  readonly #keep: Keep;
  readonly #derivations: Derivations;
  readonly #unvisited: StorePath[] = [];
  /** The hash parts of temporary roots, which also cover files such as `<path>.lock`. */
  readonly #inUse = new Set<string>();

  constructor(parts: Parts, keep: Keep) {
    this.#parts = parts;
    this.#keep = keep;
    this.#derivations = new Derivations(parts.store);
  }

  /** Whether `live` accounts for every root so far. */
  get settled(): boolean {
    return this.#unvisited.length === 0;
  }

  add(path: StorePath): void {
    if (!this.live.has(path)) this.#unvisited.push(path);
  }

  addTemporary(path: StorePath): void {
    this.#inUse.add(hashPartOf(path));
    this.add(path);
  }

  /** Whether an entry of the store directory must stay. */
  holds(name: string): boolean {
    const path = `${this.#parts.config.storeDir}/${name}` as StorePath;
    return this.live.has(path) || this.#inUse.has(name.slice(0, HASH_PART_LENGTH));
  }

  async settle(): Promise<void> {
    const { paths, context } = this.#parts;
    const pause = pacer(context.signal);
    for (let path = this.#unvisited.pop(); path; path = this.#unvisited.pop()) {
      if (this.live.has(path) || !paths.isValid(path)) continue;
      this.live.add(path);
      const derivers = this.#keep.derivations ? paths.deriver(path) : [];
      const outputs = this.#keep.outputs && isDerivationPath(path) ? await this.#outputsOf(path) : [];
      for (const reached of [...paths.references(path), ...derivers, ...outputs]) this.add(reached);
      await pause();
    }
  }

  async #outputsOf(drvPath: StorePath): Promise<StorePath[]> {
    const listed = this.#parts.paths.outputsOf(drvPath);
    if (listed.length > 0 || !this.#parts.realisations.exists()) return listed;
    try {
      return [...(await this.#derivations.outputPaths(drvPath)).values()].filter((path) => path !== undefined);
    } catch (error) {
      // A derivation that cannot be understood cannot have been built.
      if (isFirnError(error, "bad-format", "invalid-path")) return [];
      throw error;
    }
  }
}
