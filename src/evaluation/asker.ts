import type { Cursor } from "./cursor.ts";
import type { QueryName, QueryParams, QueryResult } from "./queries/queries.ts";

/** The main thread's way to values. */
export interface Asker {
  /** Whatever the result names is in the store by the time that it arrives. */
  ask<N extends QueryName>(cursor: Cursor, query: N, params: QueryParams<N>): Promise<QueryResult<N>>;
  /** Forgets all that was evaluated. For after Firn itself has changed a source file or a setting. */
  reset(): Promise<void>;
}
