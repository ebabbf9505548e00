import { once } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { type FirnError, toFirnError } from "../base/errors.ts";
import { type ContentAddress, contentAddressedPath } from "../formats/content-address.ts";
import type { OutputId, PathInfo, Realisation } from "../formats/path-info.ts";
import { isContentAddressed } from "../formats/signature.ts";
import { nameOf, type StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import type { Substituters } from "./substituters.ts";

/** A substituter's trustworthy copy of a path. */
export interface Offer {
  readonly from: Store;
  /** As they describe it. In a store with another store directory, it has another path. */
  readonly info: PathInfo;
}

/** An offer, no offer, or what was wrong with the answer. */
type Answer = Offer | undefined | { readonly error: FirnError };

/** What the substituters have for one store. Each is asked about a path once, and only if those before it lack it. */
export class Offers {
  readonly #context: Context;
  readonly #store: Store;
  readonly #substituters: Substituters;
  readonly #stores = once(() => this.#substituters.stores());
  readonly #answers = new Map<string, Promise<Answer>>();

  constructor(context: Context, store: Store, substituters: Substituters) {
    this.#context = context;
    this.#store = store;
    this.#substituters = substituters;
  }

  /** `address` is the content that a fixed output must have, under which any store may hold it. */
  async *all(path: StorePath, address?: ContentAddress): AsyncIterable<NonNullable<Answer>> {
    for (const [index, from] of (await this.#stores()).entries()) {
      if (from.storeDir !== this.#store.storeDir && !address) continue;
      const key = `${index}${path}`;
      if (!this.#answers.has(key)) this.#answers.set(key, this.#ask(from, path, address));
      const answer = await this.#answers.get(key);
      if (answer) yield answer;
    }
  }

  async best(path: StorePath, address?: ContentAddress): Promise<Offer | undefined> {
    for await (const answer of this.all(path, address)) if (!("error" in answer)) return answer;
    return undefined;
  }

  async realisation(id: OutputId): Promise<Realisation | undefined> {
    for (const from of await this.#stores()) {
      if (from.storeDir !== this.#store.storeDir) continue;
      const found = await this.#substituters.ask(from, () => from.queryRealisation(id));
      if (!found) continue;
      if (from.trusted || (this.#store.local?.trustsRealisation(found) ?? true)) return found;
      this.#warnUnsigned(id, from);
    }
    return undefined;
  }

  async #ask(from: Store, path: StorePath, address: ContentAddress | undefined): Promise<Answer> {
    const { storeDir, local } = this.#store;
    const theirPath =
      address && from.storeDir !== storeDir ? contentAddressedPath(from.storeDir, nameOf(path), address) : path;
    try {
      const info = await this.#substituters.ask(from, () => from.queryPathInfo(theirPath));
      if (info?.path !== theirPath) return undefined;
      if (theirPath !== path)
        return info.references.length === 0 && isContentAddressed(from.storeDir, info) ? { from, info } : undefined;
      if (from.trusted || (local?.trusts(info) ?? true)) return { from, info };
      this.#warnUnsigned(path, from);
      return undefined;
    } catch (error) {
      this.#context.signal.throwIfAborted();
      return { error: toFirnError(error) };
    }
  }

  #warnUnsigned(subject: string, from: Store): void {
    const reason = "it's not signed by any of the keys in 'trusted-public-keys'";
    this.#context.events.warnOnce(`ignoring substitute for '${subject}' from '${from.url}', as ${reason}`);
  }
}
