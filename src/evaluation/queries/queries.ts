import { derivationQueries } from "./derivations.ts";
import { flakeQueries } from "./flake.ts";
import { packageQueries } from "./packages.ts";
import { replQueries } from "./repl.ts";
import { valueQueries } from "./values.ts";

/**
 * What can be asked of a value. A query runs in the evaluator's thread as `(scope, value, params)`.
 * Its parameters and result are JSON data, and it has no effects, since a cached result may stand in for it.
 */
export const queries = { ...valueQueries, ...derivationQueries, ...flakeQueries, ...packageQueries, ...replQueries };

type Queries = typeof queries;
export type QueryName = keyof Queries;
export type QueryParams<N extends QueryName> =
  Parameters<Queries[N]> extends [unknown, unknown, infer P] ? P : null | undefined;
export type QueryResult<N extends QueryName> = ReturnType<Queries[N]>;
