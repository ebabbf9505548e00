import { Limiter } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import type { Activity } from "../../base/events.ts";
import { limited } from "../../base/http/download.ts";
import { TransferError, type TransferProblem } from "../../base/http/errors.ts";
import { collect } from "../../base/streams.ts";
import { MAX_NARINFO_SIZE } from "../../formats/narinfo.ts";
import { CACHE_INFO, type CacheFiles } from "./cache-files.ts";
import type { LookupCache } from "./lookup-cache.ts";

const PAUSE_AFTER_OUTAGE_MS = 60_000;

/** A cache's small files: each is asked for once, and none at all while the server is down. */
export class Records {
  readonly #context: Context;
  readonly #files: CacheFiles;
  readonly #lookups: LookupCache | undefined;
  readonly #limiter: Limiter;
  readonly #known = new Map<string, Promise<unknown>>();
  #outage: { readonly error: TransferError; readonly until: number } | undefined;

  constructor(context: Context, files: CacheFiles, lookups: LookupCache | undefined) {
    this.#context = context;
    this.#files = files;
    this.#lookups = lookups;
    this.#limiter = new Limiter(context.settings.get("http-connections") || Number.POSITIVE_INFINITY);
  }

  /** Only text that `parse` accepts is remembered. Use one `parse` for each name. */
  read<T>(name: string, parse: (text: string) => T, activity?: Activity): Promise<T | undefined> {
    if (!this.#known.has(name)) {
      const pending = this.#load(name, parse, activity);
      this.#known.set(name, pending);
      pending.catch(() => this.#known.delete(name));
    }
    return this.#known.get(name) as Promise<T | undefined>;
  }

  async write<T>(name: string, value: T, text: string, mediaType: string): Promise<void> {
    await this.#files.write(name, Buffer.from(text), mediaType);
    this.#known.set(name, Promise.resolve(value));
    this.#lookups?.correct(name, text);
  }

  forget(name: string): void {
    this.#known.delete(name);
    this.#lookups?.correct(name, undefined);
  }

  /** Runs a request, unless an earlier one has just found the server down by one of its `signs`. */
  async unlessDown<T>(request: () => Promise<T>, signs: TransferProblem[] = ["unreachable", "transient"]): Promise<T> {
    const current = (): TransferError | undefined =>
      Date.now() < (this.#outage?.until ?? 0) ? this.#outage?.error : undefined;
    if (current()) throw current();
    try {
      return await request();
    } catch (error) {
      if (!(error instanceof TransferError && signs.includes(error.problem))) throw error;
      if (!current()) this.#outage = { error, until: Date.now() + PAUSE_AFTER_OUTAGE_MS };
      throw current();
    }
  }

  close(): void {
    this.#lookups?.close();
  }

  async #load<T>(name: string, parse: (text: string) => T, activity?: Activity): Promise<T | undefined> {
    const remembered = this.#lookups?.get(name);
    if (remembered !== undefined) return remembered === null ? undefined : parse(remembered);
    const fetch = async (): Promise<string | null> => {
      const data = await this.#files.read(name);
      return data ? (await collect(limited(data, name, MAX_NARINFO_SIZE))).toString() : null;
    };
    const text = await this.#limiter.run(() =>
      this.unlessDown(() => (activity ? this.#context.events.during(activity, fetch) : fetch())),
    );
    const value = text === null ? undefined : parse(text);
    if (text !== null || name !== CACHE_INFO) this.#lookups?.set(name, text);
    return value;
  }
}
