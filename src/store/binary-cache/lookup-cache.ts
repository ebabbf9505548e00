import { join } from "node:path";
import { CacheDatabase } from "../../base/cache-database.ts";
import type { Context } from "../../base/context.ts";
import type { Database } from "../../base/sqlite.ts";
import { CACHE_INFO } from "./cache-files.ts";

/** A small file's text, or null where the cache has no such file. */
export type Answer = string | null;

const SCHEMA = `
  create table if not exists Answers (
    cache text not null, name text not null, content text, time integer not null, primary key (cache, name)
  );
  create index if not exists AnswersByTime on Answers (time);`;

const FLUSH_DELAY_MS = 500;
const SHORTEST_KEEP = 30 * 24 * 3600;

/** Remembers what one remote cache answered, across commands. */
export class LookupCache {
  readonly #context: Context;
  readonly #cache: string;
  readonly #database: CacheDatabase;
  /** Undefined stands for an answer to forget. */
  readonly #unwritten = new Map<string, Answer | undefined>();
  #timer: NodeJS.Timeout | undefined;

  constructor(context: Context, cache: string) {
    this.#context = context;
    this.#cache = cache;
    // Beside Nix's own, so that the habit of `rm ~/.cache/nix/binary-cache*` clears it too.
    this.#database = new CacheDatabase(join(context.directories.nixCache, "binary-cache-firn-v1.sqlite"), SCHEMA);
  }

  /** Undefined if there is no answer that is recent enough. */
  get(name: string): Answer | undefined {
    if (this.#unwritten.has(name)) return undefined;
    const query = "select content, time from Answers where cache = ? and name = ?";
    const row = this.#database.use((database) =>
      database.get<{ content: Answer; time: number }>(query, this.#cache, name),
    );
    if (!row) return undefined;
    const kind = name === CACHE_INFO ? "meta" : row.content === null ? "negative" : "positive";
    return row.time > now() - this.#context.settings.get(`narinfo-cache-${kind}-ttl`) ? row.content : undefined;
  }

  /** Written a moment later, together with others. */
  set(name: string, answer: Answer): void {
    this.#unwritten.set(name, answer);
    this.#timer ??= setTimeout(() => this.#flush(), FLUSH_DELAY_MS).unref();
  }

  /** Replaces or forgets an answer that has become wrong, at once, so that no other command acts on it. */
  correct(name: string, answer: Answer | undefined): void {
    this.#unwritten.set(name, answer);
    this.#flush();
  }

  close(): void {
    this.#flush();
    this.#database.close();
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#unwritten.size > 0) this.#database.use((database) => database.transaction(() => this.#write(database)));
    this.#unwritten.clear();
  }

  #write(database: Database): void {
    const keep = Math.max(SHORTEST_KEEP, this.#context.settings.get("narinfo-cache-positive-ttl"));
    const time = now();
    for (const [name, answer] of this.#unwritten) {
      const row = [this.#cache, name, answer ?? null, answer === undefined ? 0 : time];
      database.run("insert or replace into Answers values (?, ?, ?, ?)", ...row);
    }
    database.run("delete from Answers where time < ?", Math.max(time - keep, 1));
  }
}

function now(): number {
  return Math.floor(Date.now() / 1000);
}
