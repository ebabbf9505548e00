import type { Context } from "../../base/context.ts";
import type { Store } from "../store.ts";
import type { LocalConfig } from "./config.ts";
import type { PathTable } from "./path-table.ts";
import type { RealisationTable } from "./realisation-table.ts";

/** What the modules that make up a local store share. */
export interface Parts {
  readonly context: Context;
  readonly config: LocalConfig;
  readonly store: Store;
  readonly paths: PathTable;
  readonly realisations: RealisationTable;
  /** Changes the tables in one transaction. */
  write<T>(change: () => T): Promise<T>;
}
