import { Limiter, memoize } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { isFirnError, messageOf } from "../base/errors.ts";
import { readChannelCaches } from "../store/channel-caches.ts";
import { openStore } from "../store/open.ts";
import type { Store } from "../store/store.ts";

/** How long a substituter that could not be reached is left alone. */
const REST_MS = 60_000;
const QUERIES_AT_ONCE = 64;

/** The stores that the settings name to download from. One that cannot be reached costs one warning. */
export class Substituters {
  readonly #context: Context;
  readonly #opening = new Map<string, Promise<Store | undefined>>();
  readonly #restingUntil = new Map<string, number>();
  /** Queries wait here rather than for a connection, so that those behind a failed one are never sent. */
  readonly #queue = memoize((_store: Store) => new Limiter(QUERIES_AT_ONCE));

  constructor(context: Context) {
    this.#context = context;
  }

  /** In the order in which to ask them. None if substitution is turned off. */
  async stores(): Promise<Store[]> {
    const { settings } = this.#context;
    const urls = settings.get("substitute")
      ? new Set([...settings.get("substituters"), ...readChannelCaches(this.#context).values()])
      : [];
    const stores = await Promise.all([...urls].map((url) => this.#open(url)));
    return stores.filter((store) => store !== undefined).sort((a, b) => a.priority - b.priority);
  }

  /** Puts a question to one of them. Undefined if it cannot be reached. */
  ask<T>(store: Store, query: () => Promise<T>): Promise<T | undefined> {
    return this.#queue(store).run(async () => {
      this.#context.signal.throwIfAborted();
      if (this.#isResting(store.url)) return undefined;
      try {
        return await query();
      } catch (error) {
        if (!isFirnError(error, "network")) throw error;
        this.#giveUpOn(store.url, error);
        return undefined;
      }
    });
  }

  async close(): Promise<void> {
    for (const opening of this.#opening.values()) await (await opening.catch(() => undefined))?.close();
    this.#opening.clear();
  }

  #open(url: string): Promise<Store | undefined> {
    if (this.#isResting(url)) return Promise.resolve(undefined);
    if (!this.#opening.has(url)) this.#opening.set(url, this.#tryOpening(url));
    return this.#opening.get(url)!;
  }

  async #tryOpening(url: string): Promise<Store | undefined> {
    try {
      return await openStore(this.#context, url);
    } catch (error) {
      this.#opening.delete(url);
      this.#context.signal.throwIfAborted();
      this.#giveUpOn(url, error);
      return undefined;
    }
  }

  #isResting(url: string): boolean {
    return (this.#restingUntil.get(url) ?? 0) > Date.now();
  }

  #giveUpOn(url: string, error: unknown): void {
    const shown = url.replace(/(?<=\/\/)[^/]*@|\?.*/g, "");
    if (!this.#isResting(url))
      this.#context.events.warn(`going on without the substituter '${shown}': ${messageOf(error)}`);
    this.#restingUntil.set(url, Date.now() + REST_MS);
  }
}
