import { Database, type DatabaseOptions } from "../../base/sqlite.ts";
import { type LocalConfig, stateFile } from "./config.ts";
import { explainDatabaseError } from "./disk-space.ts";

/** A store's database. Where a query or a change fails, as on a damaged file or a full disk, the error names it. */
export class StoreDatabase extends Database {
  readonly #config: LocalConfig;

  constructor(config: LocalConfig, options: DatabaseOptions) {
    super(stateFile(config, "database"), options);
    this.#config = config;
  }

  override get<Row>(sql: string, ...parameters: unknown[]): Row | undefined {
    return this.#read(() => super.get(sql, ...parameters));
  }

  override column<Value>(sql: string, ...parameters: unknown[]): Value[] {
    return this.#read(() => super.column(sql, ...parameters));
  }

  override async write<T>(signal: AbortSignal, work: () => T): Promise<T> {
    try {
      return await super.write(signal, work);
    } catch (error) {
      throw explainDatabaseError(this.#config, "update", error);
    }
  }

  #read<T>(query: () => T): T {
    try {
      return query();
    } catch (error) {
      throw explainDatabaseError(this.#config, "read", error);
    }
  }
}
