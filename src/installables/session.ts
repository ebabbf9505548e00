import { once } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import type { Directories, Environment } from "../base/directories.ts";
import { Events } from "../base/events.ts";
import type { Settings } from "../base/settings/settings.ts";
import type { OpenBuilder } from "../build/open-builder.ts";
import { Evaluation, type EvaluationOptions } from "../evaluation/evaluation.ts";
import type { Resources } from "../evaluation/services/host.ts";
import { Fetcher } from "../fetch/fetcher.ts";
import { flakeAccess } from "../flake/access.ts";
import type { Builder } from "../store/builder.ts";
import { openStore } from "../store/open.ts";
import type { Store } from "../store/store.ts";

/** Set them before the first evaluation. */
export interface SessionOptions extends EvaluationOptions {
  /** The URL of the store for derivations and sources, if it is not the one that builds. */
  evalStore: string | undefined;
}

/** Everything that one command, or one user of the library, works with. Each part is opened when first used. */
export class Session implements Context {
  readonly settings: Settings;
  readonly events: Events;
  readonly directories: Directories;
  readonly env: Environment;
  readonly cwd: string;
  readonly signal: AbortSignal;
  readonly options: SessionOptions = {
    include: [],
    readOnly: false,
    repair: false,
    cache: true,
    env: {},
    evalStore: undefined,
  };
  readonly fetcher: Fetcher;
  readonly evaluator: Evaluation;
  readonly #stores = new Map<string, Promise<Store>>();
  #builder: Promise<OpenBuilder> | undefined;

  constructor(context: Context) {
    this.settings = context.settings;
    this.events = context.events;
    this.directories = context.directories;
    this.env = context.env;
    this.cwd = context.cwd;
    this.signal = context.signal;
    this.fetcher = new Fetcher(this, () => this.evalStore());
    this.evaluator = new Evaluation(this.#resources(), this.options);
  }

  /** The store that the `store` setting names. */
  readonly store = once((): Promise<Store> => this.openStore(this.settings.get("store")));

  /** Where derivations and sources go. */
  evalStore(): Promise<Store> {
    return this.options.evalStore === undefined ? this.store() : this.openStore(this.options.evalStore);
  }

  builder(): Promise<Builder> {
    this.#builder ??= import("../build/open-builder.ts").then(async ({ openBuilder }) =>
      openBuilder(this, await this.store()),
    );
    return this.#builder;
  }

  /** Any store. It is closed with the session. */
  openStore(url: string): Promise<Store> {
    const store = this.#stores.get(url) ?? openStore(this, url);
    this.#stores.set(url, store);
    return store;
  }

  /** A second evaluator that says nothing and caches nothing, for looking into a failure. The caller closes it. */
  quietEvaluator(): Evaluation {
    return new Evaluation({ ...this.#resources(), events: new Events() }, { ...this.options, cache: false });
  }

  async close(): Promise<void> {
    await this.evaluator.close();
    this.fetcher.close();
    await (await this.#builder?.catch(() => undefined))?.close();
    for (const opening of this.#stores.values()) await (await opening.catch(() => undefined))?.close();
    this.#stores.clear();
  }

  #resources(): Resources {
    const { settings, events, directories, env, cwd, signal, fetcher } = this;
    return {
      ...{ settings, events, directories, env, cwd, signal, fetcher },
      flakes: flakeAccess,
      store: () => this.evalStore(),
      buildStore: () => this.store(),
      builder: () => this.builder(),
    };
  }
}
