import { once } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import type { Directories, Environment } from "../base/directories.ts";
import type { Events } from "../base/events.ts";
import type { Settings } from "../base/settings/settings.ts";
import { openStore } from "../store/open.ts";
import type { Store } from "../store/store.ts";

/** Everything that one command, or one user of the library, works with. Each part is opened when first used. */
export class Session implements Context {
  readonly settings: Settings;
  readonly events: Events;
  readonly directories: Directories;
  readonly env: Environment;
  readonly cwd: string;
  readonly signal: AbortSignal;
  readonly #stores = new Map<string, Promise<Store>>();

  constructor(context: Context) {
    this.settings = context.settings;
    this.events = context.events;
    this.directories = context.directories;
    this.env = context.env;
    this.cwd = context.cwd;
    this.signal = context.signal;
  }

  /** The store that the `store` setting names. */
  readonly store = once((): Promise<Store> => this.openStore(this.settings.get("store")));

  /** Any store. It is closed with the session. */
  openStore(url: string): Promise<Store> {
    const store = this.#stores.get(url) ?? openStore(this, url);
    this.#stores.set(url, store);
    return store;
  }

  async close(): Promise<void> {
    for (const opening of this.#stores.values()) await (await opening.catch(() => undefined))?.close();
    this.#stores.clear();
  }
}
