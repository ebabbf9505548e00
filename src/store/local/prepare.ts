import * as fs from "node:fs";
import { dirname } from "node:path";
import type { Context } from "../../base/context.ts";
import { FirnError, isSystemError, messageOf } from "../../base/errors.ts";
import { openLockFile, waitForLock } from "../../base/lock.ts";
import { uniqueSuffix } from "../../base/locked-folder.ts";
import { makeFolders } from "../../base/make-folders.ts";
import type { Database } from "../../base/sqlite.ts";
import { type LocalConfig, linksDir, stateFile } from "./config.ts";
import { StoreDatabase } from "./database.ts";
import { drawOnReserve, explainDatabaseError, isOutOfSpace, reserveSpace } from "./disk-space.ts";
import { SCHEMA, SCHEMA_VERSION } from "./schema.ts";

/** In pages. High enough that evaluating a whole system flushes to disk once. */
const CHECKPOINT_INTERVAL = 40_000;

export interface OpenDatabase {
  readonly database: Database;
  close(): void;
}

/** Creates whatever a store lacks, and opens its database. A store that Firn cannot use is left untouched. */
export async function prepareStore(context: Context, config: LocalConfig): Promise<OpenDatabase> {
  const exists = checkSchema(config);
  // A store under another root is mounted at its proper place for builds, wherever its files are.
  const mayBeLinked = context.settings.get("allow-symlinked-store") || context.env.NIX_IGNORE_SYMLINK_STORE === "1";
  if (config.realStoreDir === config.storeDir && !mayBeLinked) refuseLinks(config.storeDir);
  if (config.readOnly) {
    context.settings.requireFeature("read-only-local-store");
    if (!exists) throw new FirnError("database does not exist, and cannot be created in read-only mode");
    const database = new StoreDatabase(config, { readOnly: true });
    return { database, close: () => database.close() };
  }

  // Held until the store is closed, so that no newer Nix changes the schema meanwhile.
  const lock = createLayout(config);
  try {
    const onWait = (): void => context.events.say("info", "waiting for the big Nix store lock...");
    await waitForLock(lock, "shared", { signal: context.signal, onWait });
    reserveSpace(config, context.settings.get("gc-reserved-space"));
    const database = openDatabase(context, config);
    return {
      database,
      close() {
        database.close();
        fs.closeSync(lock);
      },
    };
  } catch (error) {
    fs.closeSync(lock);
    throw error;
  }
}

/** Whether the store has a database. */
function checkSchema(config: LocalConfig): boolean {
  const file = stateFile(config, "schema");
  const text = fs.existsSync(file) ? fs.readFileSync(file, "utf8").trim() : "";
  if (!/^\d*$/.test(text)) throw new FirnError(`'${file}' is corrupt`);
  const version = Number(text);
  if (version === 0 || version === SCHEMA_VERSION) return version !== 0;
  throw new FirnError(`current Nix store schema is version ${version}, but I only support ${SCHEMA_VERSION}`, {
    kind: "unsupported",
    hint: version > SCHEMA_VERSION ? "A newer Nix has upgraded this store." : "Any Nix since 2.0 will upgrade it.",
  });
}

function refuseLinks(folder: string): void {
  for (let path = folder; path !== dirname(path); path = dirname(path)) {
    if (fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) {
      throw new FirnError(
        `the path '${path}' is a symlink; this is not allowed for the Nix store and its parent directories`,
        { hint: "Name the store by its real path, or set 'allow-symlinked-store'." },
      );
    }
  }
}

/** Returns the open lock file, which is the first thing that a user who may not write cannot have. */
function createLayout(config: LocalConfig): number {
  const lockFile = stateFile(config, "schemaLock");
  const perUser = (["profiles", "roots"] as const).map((name) => `${stateFile(config, name)}/per-user`);
  try {
    for (const folder of [linksDir(config), dirname(lockFile), stateFile(config, "temporaryRoots"), ...perUser]) {
      makeFolders(folder);
    }
    return openLockFile(lockFile);
  } catch (error) {
    if (!isSystemError(error, "EACCES", "EPERM", "EROFS")) throw error;
    throw new FirnError(messageOf(error), {
      kind: "forbidden",
      hint:
        "This command may have been run as non-root in a single-user Nix installation, or the Nix daemon may " +
        "have crashed. '--store <folder>' uses a store of your own.",
    });
  }
}

function openDatabase(context: Context, config: LocalConfig): Database {
  const file = stateFile(config, "database");
  const exists = checkSchema(config);
  if (exists && !fs.existsSync(file)) {
    // A new, empty one would make the whole store garbage.
    throw new FirnError(`the store's database '${file}' is missing`, {
      hint: `Restore it, or remove '${stateFile(config, "schema")}' to start with an empty one.`,
    });
  }
  const options = { wal: context.settings.get("use-sqlite-wal"), durable: context.settings.get("fsync-metadata") };
  try {
    const database = connect(config, options);
    database.exec(`pragma wal_autocheckpoint = ${CHECKPOINT_INTERVAL}`);
    if (!exists) {
      database.transaction(() => database.exec(SCHEMA));
      // Nix takes an empty file for a corrupt one.
      const draft = `${stateFile(config, "schema")}.${uniqueSuffix()}`;
      fs.writeFileSync(draft, String(SCHEMA_VERSION), { flush: options.durable });
      fs.renameSync(draft, stateFile(config, "schema"));
    }
    return database;
  } catch (error) {
    throw explainDatabaseError(config, "open", error);
  }
}

function connect(config: LocalConfig, options: { wal: boolean; durable: boolean }): Database {
  try {
    return new StoreDatabase(config, options);
  } catch (error) {
    if (!isOutOfSpace(config, error)) throw error;
    drawOnReserve(config);
    return new StoreDatabase(config, options);
  }
}
