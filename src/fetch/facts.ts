import { hash } from "node:crypto";
import { join } from "node:path";
import { CacheDatabase } from "../base/cache-database.ts";
import type { Context } from "../base/context.ts";

/** What a fact is about: its kind, then whatever tells it from others of that kind. */
export type FactKey = readonly [kind: string, ...subject: unknown[]];

export interface Fact<T> {
  readonly value: T;
  /** Younger than `tarball-ttl`. */
  readonly fresh: boolean;
}

const SCHEMA = "create table if not exists facts (key text primary key, value text not null, time integer not null)";
const LOOK_UP = "select value, time from facts where key = ? and json_valid(value)";
const MAX_FACTS = 50_000;
const MAX_BYTES = 128 << 20;
/** So many facts smaller than this cannot reach `MAX_BYTES`. */
const LARGE = MAX_BYTES / MAX_FACTS;
const DROP_OLDEST = `delete from facts where rowid in (
  select id from (select rowid as id, sum(octet_length(value)) over (order by rowid desc) as total from facts) where total > ?)`;

/** What earlier fetches found out, such as the hash behind a URL. Losing any of it costs only time. */
export class Facts {
  readonly #context: Context;
  readonly #database: CacheDatabase;

  constructor(context: Context) {
    this.#context = context;
    // Beside the Git clones that it describes, so that whoever clears those clears this.
    this.#database = new CacheDatabase(join(context.directories.nixCache, "fetcher-cache-firn-v1.sqlite"), SCHEMA);
  }

  get<T>(key: FactKey): Fact<T> | undefined {
    const row = this.#database.use((database) => database.get<{ value: string; time: number }>(LOOK_UP, digest(key)));
    return row && { value: JSON.parse(row.value), fresh: isFresh(this.#context, row.time) };
  }

  set<T>(key: FactKey, value: T): T {
    const text = JSON.stringify(value);
    this.#database.use((database) => {
      const sql = "insert or replace into facts values (?, ?, ?)";
      const { lastInsertRowid } = database.run(sql, digest(key), text, Date.now());
      database.run("delete from facts where rowid < ?", Number(lastInsertRowid) - MAX_FACTS);
      if (text.length > LARGE) database.run(DROP_OLDEST, MAX_BYTES);
    });
    return value;
  }

  /** For what can never change, such as the length of a commit's history. */
  async remember<T>(key: FactKey, findOut: () => Promise<T>): Promise<T> {
    return this.get<T>(key)?.value ?? this.set(key, await findOut());
  }

  close(): void {
    this.#database.close();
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
