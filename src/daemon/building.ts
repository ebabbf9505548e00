import { settleAll } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { successesOf } from "../build/failure.ts";
import { insistOnBuildUsers } from "../build/local/build-user.ts";
import { openBuilder } from "../build/open-builder.ts";
import { Substituters } from "../build/substituters.ts";
import { type DerivedPath, opaque } from "../formats/derived-path.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Builder, BuildMode } from "../store/builder.ts";
import type { Store } from "../store/store.ts";

/** Builds and downloads for a caller. Each request gets a new builder, since the caller may change settings between. */
export class Building {
  readonly #context: Context;
  readonly #store: Store;

  constructor(context: Context, store: Store) {
    this.#context = context;
    this.#store = store;
  }

  async run<T>(work: (builder: Builder) => Promise<T>): Promise<T> {
    insistOnBuildUsers(this.#context.settings);
    const builder = openBuilder(this.#context, this.#store);
    return work(builder).finally(() => builder.close());
  }

  /** Throws unless every path is valid afterwards. */
  async demand(paths: readonly DerivedPath[], mode?: BuildMode): Promise<void> {
    successesOf(this.#context.events, await this.run((builder) => builder.build(paths, { mode })));
  }

  /** Downloads those of the paths that a substituter has. The caller sends whatever is still missing afterwards. */
  substitute(paths: readonly StorePath[]): Promise<void> {
    return this.run(async (builder) => {
      const { willSubstitute } = await builder.plan(paths.map(opaque));
      for (const result of await builder.build(willSubstitute.map(opaque))) {
        if (!result.ok && result.status !== "cancelled") this.#context.events.warn(result.error.message);
      }
    });
  }

  /** What the first substituter that has each path says of it. */
  async offers(paths: readonly StorePath[], willing = (_: Store): boolean => true): Promise<Map<StorePath, PathInfo>> {
    const substituters = new Substituters(this.#context);
    const offers = new Map<StorePath, PathInfo>();
    try {
      for (const store of (await substituters.stores()).filter(willing)) {
        const wanted = paths.filter((path) => !offers.has(path));
        const infos = await settleAll(wanted.map((path) => substituters.ask(store, () => store.queryPathInfo(path))));
        for (const info of infos) if (info) offers.set(info.path, info);
      }
      return offers;
    } finally {
      await substituters.close();
    }
  }
}
