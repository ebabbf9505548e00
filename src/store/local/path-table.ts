import { type Database, isSqliteError } from "../../base/sqlite.ts";
import { parseContentAddress, printContentAddress } from "../../formats/content-address.ts";
import { parseHash } from "../../formats/hash.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { invalidPath } from "../queries.ts";

interface Row {
  readonly hash: string;
  readonly registrationTime: number;
  readonly deriver: StorePath | null;
  readonly narSize: number | null;
  readonly ultimate: number | null;
  readonly sigs: string | null;
  readonly ca: string | null;
}

export interface Registration {
  readonly info: PathInfo;
  /** For a derivation: those outputs whose paths it gives. */
  readonly outputs?: Iterable<readonly [name: string, path: string | undefined]> | undefined;
}

const ID = "(select id from ValidPaths where path = ?)";

/** The valid paths and their references. Methods that change something run inside the caller's transaction. */
export class PathTable {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  info(path: StorePath): PathInfo | undefined {
    const row = this.#database.get<Row>("select * from ValidPaths where path = ?", path);
    if (!row) return undefined;
    return {
      path,
      narHash: parseHash(row.hash),
      narSize: row.narSize ?? 0,
      references: this.references(path),
      deriver: row.deriver || undefined,
      registrationTime: row.registrationTime,
      ultimate: row.ultimate === 1,
      signatures: row.sigs ? row.sigs.split(" ") : [],
      ca: row.ca ? parseContentAddress(row.ca) : undefined,
    };
  }

  isValid(path: string): boolean {
    return this.#idOf(path) !== undefined;
  }

  /** In one statement, since each costs the system calls that take and drop a lock. */
  validAmong(paths: readonly StorePath[]): Set<StorePath> {
    if (paths.length <= 1) return new Set(paths.filter((path) => this.isValid(path)));
    const sql = "select value from json_each(?) where exists (select 1 from ValidPaths v where v.path = value)";
    return new Set(this.#database.column<StorePath>(sql, JSON.stringify(paths)));
  }

  all(): StorePath[] {
    return this.#database.column("select path from ValidPaths order by path");
  }

  narSize(path: StorePath): number {
    return this.#database.column<number | null>("select narSize from ValidPaths where path = ?", path)[0] ?? 0;
  }

  firstStartingWith(prefix: string): StorePath | undefined {
    const [path] = this.#paths("select path from ValidPaths where path >= ? order by path limit 1", prefix);
    return path?.startsWith(prefix) ? path : undefined;
  }

  references(path: StorePath): StorePath[] {
    return this.#paths(`select path from Refs join ValidPaths on reference = id where referrer = ${ID}`, path);
  }

  referrers(path: StorePath): StorePath[] {
    return this.#paths(`select path from Refs join ValidPaths on referrer = id where reference = ${ID}`, path);
  }

  /** The derivation that built a path, as a list of one or none. It need not be valid. */
  deriver(path: StorePath): StorePath[] {
    return this.#paths("select deriver from ValidPaths where path = ? and deriver <> ''", path);
  }

  derivationsFor(output: StorePath): StorePath[] {
    const sql = "select v.path from DerivationOutputs o join ValidPaths v on o.drv = v.id where o.path = ?";
    return this.#paths(sql, output);
  }

  outputsOf(drvPath: StorePath): StorePath[] {
    return this.#paths(`select path from DerivationOutputs where drv = ${ID}`, drvPath);
  }

  /** Adds paths, or updates those that are valid. They may refer to each other. */
  register(registrations: readonly Registration[]): void {
    const ids = new Map(registrations.map(({ info }) => [info.path, this.#upsert(info)]));
    const idOf = (path: StorePath): number => {
      const id = ids.get(path) ?? this.#idOf(path);
      if (id === undefined) throw invalidPath(path);
      ids.set(path, id);
      return id;
    };
    for (const { info, outputs = [] } of registrations) {
      const id = idOf(info.path);
      for (const reference of info.references) {
        this.#database.run("insert or ignore into Refs (referrer, reference) values (?, ?)", id, idOf(reference));
      }
      for (const [name, path] of outputs) {
        if (!path) continue;
        this.#database.run("insert or replace into DerivationOutputs (drv, id, path) values (?, ?, ?)", id, name, path);
      }
    }
  }

  /** False, with nothing changed, if another valid path refers to it. */
  invalidate(path: StorePath): boolean {
    try {
      this.#database.run("delete from ValidPaths where path = ?", path);
      return true;
    } catch (error) {
      if (isSqliteError(error, "SQLITE_CONSTRAINT")) return false;
      throw error;
    }
  }

  #upsert({ path, narHash, narSize, deriver, registrationTime, ultimate, signatures, ca }: PathInfo): number {
    const columns = [narHash, narSize || null, ultimate ? 1 : null, signatures.join(" ") || null];
    columns.push(ca ? printContentAddress(ca) : null);
    const id = this.#idOf(path);
    if (id !== undefined) {
      const update = "update ValidPaths set hash = ?, narSize = ?, ultimate = ?, sigs = ?, ca = ? where id = ?";
      this.#database.run(update, ...columns, id);
      return id;
    }
    const insert = `insert into ValidPaths (hash, narSize, ultimate, sigs, ca, path, registrationTime, deriver)
      values (?, ?, ?, ?, ?, ?, ?, ?)`;
    const time = registrationTime || Math.floor(Date.now() / 1000);
    return Number(this.#database.run(insert, ...columns, path, time, deriver ?? null).lastInsertRowid);
  }

  #idOf(path: string): number | undefined {
    return this.#database.column<number>("select id from ValidPaths where path = ?", path)[0];
  }

  #paths(sql: string, parameter: string): StorePath[] {
    return this.#database.column<StorePath>(sql, parameter).sort();
  }
}
