import type { Context } from "../../base/context.ts";
import type { Fetcher } from "../../fetch/fetcher.ts";
import type { Builder } from "../../store/builder.ts";
import type { Store } from "../../store/store.ts";
import type { Asker } from "../asker.ts";
import type { FlakeAccess } from "../fetching/services.ts";
import type { Debug } from "./debugger.ts";

/** What a session lends to evaluation. */
export interface Resources extends Context {
  readonly fetcher: Fetcher;
  readonly flakes: FlakeAccess;
  /** Where evaluation puts derivations and sources. */
  store(): Promise<Store>;
  buildStore(): Promise<Store>;
  builder(): Promise<Builder>;
}

/** What a service works with. */
export interface ServiceHost extends Resources {
  /** For questions of the service's own, which the waiting evaluator answers. */
  readonly evaluator: Asker;
  /** Set while the cache checks an old observation, which is no reason to build anything. */
  readonly checking: boolean;
  readonly debug?: Debug | undefined;
}
