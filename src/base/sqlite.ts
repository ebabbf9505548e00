import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";

export interface DatabaseOptions {
  readonly readOnly?: boolean;
  /** Use a write-ahead log, so that readers and the writer do not wait for each other. The default is true. */
  readonly wal?: boolean;
  /** Survive a power cut. The default is true. */
  readonly durable?: boolean;
}

type SqliteError = Error & { readonly code: string };

const PATIENT_MS = 3_600_000;
const BRIEF_MS = 50;
const WAL_FLAGS = { start: 18, end: 20 };

/** Whether SQLite failed, with one of the given codes (such as `SQLITE_BUSY`) or a variant if any are given. */
export function isSqliteError(error: unknown, ...codes: string[]): error is SqliteError {
  if (!(error instanceof Error && error.name === "SqliteError")) return false;
  return codes.length === 0 || codes.some((code) => (error as SqliteError).code.startsWith(code));
}

/** An SQLite file that other processes may be using. Being busy is never an error: callers wait their turn. */
export class Database {
  readonly #connection: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement>();

  constructor(file: string, { readOnly = false, wal = true, durable = true }: DatabaseOptions = {}) {
    this.#connection = readOnly ? openReadOnly(file) : connect(file, false);
    if (readOnly) return;
    try {
      this.exec(`pragma synchronous = ${durable ? "normal" : "off"}`);
      this.#setJournalMode(wal ? "wal" : "truncate");
    } catch (error) {
      this.close();
      throw error;
    }
  }

  exec(sql: string): void {
    this.#connection.exec(sql);
  }

  run(sql: string, ...parameters: unknown[]): Sqlite.RunResult {
    return this.#statement(sql).run(...parameters);
  }

  get<Row>(sql: string, ...parameters: unknown[]): Row | undefined {
    return this.#statement(sql).get(...parameters) as Row | undefined;
  }

  all<Row>(sql: string, ...parameters: unknown[]): Row[] {
    return this.#statement(sql).all(...parameters) as Row[];
  }

  /** The first column of each row. Use one text either with this or with `get` and `all`. */
  column<Value>(sql: string, ...parameters: unknown[]): Value[] {
    return this.#statement(sql)
      .pluck()
      .all(...parameters) as Value[];
  }

  /** Runs `work` as the only writer, and undoes it if it throws. Blocks the thread until its turn. */
  transaction<T>(work: () => T): T {
    this.run("begin immediate");
    return this.#finish(work);
  }

  /** Like `transaction`, but the wait for another writer leaves the thread free and can be cancelled. */
  async write<T>(signal: AbortSignal, work: () => T): Promise<T> {
    while (!this.#tryBegin()) await sleep(1, undefined, { signal });
    return this.#finish(work);
  }

  close(): void {
    this.#connection.close();
  }

  #tryBegin(): boolean {
    this.exec(`pragma busy_timeout = ${BRIEF_MS}`);
    try {
      return unlessBusy(() => this.run("begin immediate"));
    } finally {
      this.exec(`pragma busy_timeout = ${PATIENT_MS}`);
    }
  }

  #finish<T>(work: () => T): T {
    try {
      const result = work();
      this.run("commit");
      return result;
    } catch (error) {
      if (this.#connection.inTransaction) this.run("rollback");
      throw error;
    }
  }

  /** Changing the mode fails at once when the file is busy, whatever the timeout. */
  #setJournalMode(mode: string): void {
    while (!unlessBusy(() => this.exec(`pragma journal_mode = ${mode}`))) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.random() * BRIEF_MS);
    }
  }

  #statement(sql: string): Sqlite.Statement {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#connection.prepare(sql);
      this.#statements.set(sql, statement);
    }
    return statement;
  }
}

function unlessBusy(work: () => void): boolean {
  try {
    work();
    return true;
  } catch (error) {
    if (isSqliteError(error, "SQLITE_BUSY", "SQLITE_PROTOCOL")) return false;
    throw error;
  }
}

function connect(file: string | Buffer, readonly: boolean): Sqlite.Database {
  return new Sqlite(file, { readonly, timeout: PATIENT_MS });
}

function openReadOnly(file: string): Sqlite.Database {
  const connection = connect(file, true);
  try {
    connection.pragma("schema_version");
    return connection;
  } catch (error) {
    connection.close();
    if (!isSqliteError(error, "SQLITE_READONLY", "SQLITE_CANTOPEN")) throw error;
    // Even a reader has to create the log's files. Where it cannot, nobody is writing, and a copy will do.
    return connect(readFileSync(file).fill(1, WAL_FLAGS.start, WAL_FLAGS.end), true);
  }
}
