import { Limiter, memoize } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { isFirnError, messageOf } from "../base/errors.ts";
import { openStore } from "../store/open.ts";
import type { Store } from "../store/store.ts";

/** How long a substituter that could not be reached is left alone. */
const REST_MS = 60_000;
const QUERIES_AT_ONCE = 64;

/** The stores that the settings name to download from. One that cannot be reached costs one warning. */
export class Substituters {
  readonly #context: Context;
  readonly #opened: Store[] = [];
  readonly #restingUntil = new Map<Store, number>();
  /** Queries wait here rather than for a connection, so that those behind a failed one are never sent. */
  readonly #queue = memoize((_store: Store) => new Limiter(QUERIES_AT_ONCE));

  constructor(context: Context) {
    this.#context = context;
  }

  /** In the order in which to ask them. None if substitution is turned off. */
  async stores(): Promise<Store[]> {
    const { settings } = this.#context;
    const urls = settings.get("substitute") ? new Set(settings.get("substituters")) : [];
    const stores = await Promise.all([...urls].map(this.#open));
    return stores.filter((store) => store !== undefined).sort((a, b) => a.priority - b.priority);
  }

  /** Puts a question to one of them. Undefined if it cannot be reached. */
  ask<T>(store: Store, query: () => Promise<T>): Promise<T | undefined> {
    return this.#queue(store).run(async () => {
      this.#context.signal.throwIfAborted();
      if (this.#isResting(store)) return undefined;
      try {
        return await query();
      } catch (error) {
        if (!isFirnError(error, "network")) throw error;
        if (!this.#isResting(store)) this.#giveUpOn(store.url, error);
        this.#restingUntil.set(store, Date.now() + REST_MS);
        return undefined;
      }
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.#opened.splice(0).map((store) => store.close()));
  }

  readonly #open = memoize(async (url: string): Promise<Store | undefined> => {
    try {
      const store = await openStore(this.#context, url);
      this.#opened.push(store);
      return store;
    } catch (error) {
      this.#context.signal.throwIfAborted();
      this.#giveUpOn(url, error);
      return undefined;
    }
  });

  #isResting(store: Store): boolean {
    return (this.#restingUntil.get(store) ?? 0) > Date.now();
  }

  #giveUpOn(url: string, error: unknown): void {
    this.#context.events.warn(
      `going on without the substituter '${url.replace(/\/\/[^/]*@|\?.*/g, (part) => (part[0] === "/" ? "//" : ""))}': ${messageOf(error)}`,
    );
  }
}
