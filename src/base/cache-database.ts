import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { isSystemError } from "./errors.ts";
import { makeFolders } from "./make-folders.ts";
import { Database, isSqliteError } from "./sqlite.ts";

/**
 * An SQLite file whose loss costs only time. It is opened on first use. A damaged one is deleted; one that is
 * damaged, read-only or on a full disk gives way to memory until it is closed.
 */
export class CacheDatabase {
  readonly #file: string;
  readonly #schema: string;
  #database: Database | undefined;

  /** `schema` runs on every opening, so it creates only what does not exist. */
  constructor(file: string, schema: string) {
    this.#file = file;
    this.#schema = schema;
  }

  /** `work` may run twice. */
  use<T>(work: (database: Database) => T): T {
    try {
      return work(this.#database ?? this.#open(this.#file));
    } catch (error) {
      if (!isSqliteError(error) && !isSystemError(error)) throw error;
      this.close();
      if (isSqliteError(error, "SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")) this.#delete();
      return work(this.#open(":memory:"));
    }
  }

  close(): void {
    this.#database?.close();
    this.#database = undefined;
  }

  #open(file: string): Database {
    makeFolders(dirname(file));
    this.#database = new Database(file, { wal: false, durable: false });
    this.#database.exec(this.#schema);
    return this.#database;
  }

  #delete(): void {
    try {
      for (const suffix of ["", "-journal"]) rmSync(this.#file + suffix, { force: true });
    } catch {
      // The folder is read-only, and memory will do next time too.
    }
  }
}
