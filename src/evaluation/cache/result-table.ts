import { existsSync } from "node:fs";
import { join } from "node:path";
import { CacheDatabase } from "../../base/cache-database.ts";
import type { Context } from "../../base/context.ts";
import type { Database } from "../../base/sqlite.ts";
import type { Answer, LogLine } from "../protocol.ts";
import { fingerprint, type Observation } from "./observation.ts";

export interface StoredAnswer extends Answer {
  readonly said: readonly LogLine[];
  /** How many of its run's observations it rests on. */
  readonly observed: number;
}

/** A run is the life of one evaluator thread. Its id is never reused, so an answer cannot meet the wrong one. */
const SCHEMA = `
  create table if not exists runs (id integer primary key autoincrement, used integer, size integer, data text);
  create table if not exists answers (key text primary key, run integer, data text);
  create index if not exists answers_by_run on answers (run)`;

interface Limits {
  readonly runs: number;
  readonly bytes: number;
}

const LIMITS: Limits = { runs: 2000, bytes: 256 << 20 };
const DAY_MS = 86_400_000;

/** The evaluation cache's storage. The runs that were used longest ago make room for new ones. */
export class ResultTable {
  readonly #path: string;
  readonly #file: CacheDatabase;

  constructor(
    { directories }: Context,
    private readonly limits: Limits = LIMITS,
  ) {
    this.#path = join(directories.firnCache, "evaluations-v1.sqlite");
    this.#file = new CacheDatabase(this.#path, SCHEMA);
  }

  /** Creates the file, at a moment when nothing waits for that. */
  prepare(): void {
    this.#file.use(() => {});
  }

  findAnswer(key: string): { run: number; answer: StoredAnswer } | undefined {
    if (!existsSync(this.#path)) return undefined;
    const row = this.#file.use((db) =>
      db.get<{ run: number; data: string }>("select * from answers where key = ?", key),
    );
    const answer = row && unseal<StoredAnswer>(row.data);
    return answer && { run: row.run, answer };
  }

  readRun(id: number): Observation[] | undefined {
    return this.#file.use((db) => {
      const row = db.get<{ used: number; data: string }>("select used, data from runs where id = ?", id);
      if (row && row.used !== today()) db.run("update runs set used = ? where id = ?", today(), id);
      return row && unseal<Observation[]>(row.data);
    });
  }

  updateRun(id: number, observations: readonly Observation[]): void {
    this.#file.use((db) => db.run("update runs set data = ? where id = ?", seal(observations), id));
  }

  addRun(observations: readonly Observation[], answers: ReadonlyMap<string, StoredAnswer>): void {
    const data = seal(observations);
    const rows = [...answers].map(([key, answer]) => ({ key, data: seal(answer) }));
    const size = rows.reduce((sum, row) => sum + row.data.length, data.length);
    this.#file.use((db) =>
      db.transaction(() => {
        const run = db.run("insert into runs values (null, ?, ?, ?)", today(), size, data).lastInsertRowid;
        for (const row of rows) db.run("insert or replace into answers values (?, ?, ?)", row.key, run, row.data);
        evict(db, this.limits);
      }),
    );
  }

  close(): void {
    this.#file.close();
  }
}

function evict(db: Database, { runs, bytes }: Limits): void {
  db.run("delete from runs where not exists (select 1 from answers where run = runs.id)");
  const excess = db.column<number>(
    `select id from (
       select id, sum(size) over newest as total, row_number() over newest as rank
       from runs window newest as (order by used desc, id desc)
     ) where total > ? or rank > ?`,
    bytes,
    runs,
  );
  for (const id of excess) {
    db.run("delete from answers where run = ?", id);
    db.run("delete from runs where id = ?", id);
  }
}

function today(): number {
  return Math.floor(Date.now() / DAY_MS);
}

/** SQLite does not notice damage inside a value, and a wrong answer is worse than none. */
function seal(value: unknown): string {
  const json = JSON.stringify(value);
  return `${fingerprint(json)} ${json}`;
}

function unseal<T>(data: unknown): T | undefined {
  if (typeof data !== "string") return undefined;
  const space = data.indexOf(" ");
  const json = data.slice(space + 1);
  return fingerprint(json) === data.slice(0, space) ? (JSON.parse(json) as T) : undefined;
}
