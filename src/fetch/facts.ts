import { hash } from "node:crypto";
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../base/context.ts";
import { isSystemError } from "../base/errors.ts";
import { Database, isSqliteError } from "../base/sqlite.ts";

/** What a fact is about: its kind, then whatever tells it from others of that kind. */
export type FactKey = readonly [kind: string, ...subject: unknown[]];

export interface Fact<T> {
  readonly value: T;
  /** Younger than `tarball-ttl`. */
  readonly fresh: boolean;
}

const SCHEMA = "create table if not exists facts (key text primary key, value text not null, time integer not null)";
const MAX_FACTS = 50_000;

/** What earlier fetches found out, such as the hash behind a URL. Losing any of it costs only time. */
export class Facts {
  readonly #context: Context;
  readonly #file: string;
  #database: Database | undefined;

  constructor(context: Context) {
    this.#context = context;
    // Beside the Git clones that it describes, so that whoever clears those clears this.
    this.#file = join(context.directories.nixCache, "fetcher-cache-firn-v1.sqlite");
  }

  get<T>(key: FactKey): Fact<T> | undefined {
    const row = this.#use((database) =>
      database.get<{ value: string; time: number }>("select value, time from facts where key = ?", digest(key)),
    );
    return row && { value: JSON.parse(row.value), fresh: isFresh(this.#context, row.time) };
  }

  set<T>(key: FactKey, value: T): T {
    this.#use((database) => {
      const sql = "insert or replace into facts values (?, ?, ?)";
      const { lastInsertRowid } = database.run(sql, digest(key), JSON.stringify(value), Date.now());
      database.run("delete from facts where rowid < ?", Number(lastInsertRowid) - MAX_FACTS);
    });
    return value;
  }

  /** For what can never change, such as the length of a commit's history. */
  async remember<T>(key: FactKey, findOut: () => Promise<T>): Promise<T> {
    return this.get<T>(key)?.value ?? this.set(key, await findOut());
  }

  close(): void {
    this.#database?.close();
    this.#database = undefined;
  }

  /** A file that is damaged, read-only or on a full disk gives way to memory for this session. */
  #use<T>(work: (database: Database) => T): T {
    try {
      if (!this.#database) {
        mkdirSync(this.#context.directories.nixCache, { recursive: true });
        this.#open(this.#file);
      }
      return work(this.#database!);
    } catch (error) {
      if (!isSqliteError(error) && !isSystemError(error)) throw error;
      this.close();
      if (isSqliteError(error, "SQLITE_CORRUPT", "SQLITE_NOTADB")) rmSync(this.#file, { force: true });
      this.#open(":memory:");
      return work(this.#database!);
    }
  }

  #open(file: string): void {
    this.#database = new Database(file, { wal: false, durable: false });
    this.#database.exec(SCHEMA);
  }
}

/** Whether something learnt at `time`, in milliseconds, is younger than `tarball-ttl`. */
export function isFresh({ settings }: Context, time: number): boolean {
  return Math.abs(Date.now() - time) < settings.get("tarball-ttl") * 1000;
}

/** A URL may hold a password, which has no place in a cache. */
function digest(key: FactKey): string {
  return hash("sha256", JSON.stringify(key), "base64");
}
