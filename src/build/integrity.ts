import type { Context } from "../base/context.ts";
import { isFirnError } from "../base/errors.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildMode } from "../store/builder.ts";
import { hashStoredPath } from "../store/contents.ts";
import type { Store } from "../store/store.ts";

/** `damaged` is registered, but its files have changed or gone. */
export type PathState = "absent" | "sound" | "damaged";

/** Tells whether paths can be used. Only a repair looks at their contents, and at each only until it is sound. */
export class Integrity {
  readonly #context: Context;
  readonly #store: Store;
  readonly #sound = new Set<StorePath>();

  constructor(context: Context, store: Store) {
    this.#context = context;
    this.#store = store;
  }

  async stateOf(path: StorePath, mode: BuildMode): Promise<PathState> {
    await this.#store.protect([path]);
    const info = await this.#store.queryPathInfo(path);
    if (!info) return "absent";
    if (mode !== "repair" || this.#sound.has(path)) return "sound";
    this.#context.events.say("talkative", `checking path '${path}'...`);
    try {
      const { hash } = await hashStoredPath(this.#store, info);
      if (hash !== info.narHash) return "damaged";
    } catch (error) {
      // Files that are gone, or that no archive can hold.
      if (isFirnError(error, "not-found", "failure")) return "damaged";
      throw error;
    }
    this.#sound.add(path);
    return "sound";
  }
}
