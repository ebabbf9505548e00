import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Bytes } from "../base/bytes.ts";
import { CacheDatabase } from "../base/cache-database.ts";
import { packageFile } from "../base/package.ts";
import { textPath } from "../formats/content-address.ts";
import type { StorePath } from "../formats/store-path.ts";
import { buildTargets } from "../installables/build.ts";
import { type FlakeSearch, type Installable, packageSearch } from "../installables/installable.ts";
import { derivationBehind, type Located, resolveToOne } from "../installables/resolve.ts";
import type { Session } from "../installables/session.ts";
import { locateFile } from "../store/locate-file.ts";
import { isValidPath, readStoreFile } from "../store/queries.ts";
import { parseEnvironment, type ShellEnvironment } from "./environment.ts";

export interface DevelopmentShell {
  readonly environment: ShellEnvironment;
  /** The store path of the file that holds it, which refers to all that the shell needs. */
  readonly path: StorePath;
  /** Absent for one that was recorded earlier. */
  readonly drvPath?: StorePath | undefined;
  readonly value?: Located | undefined;
}

const SCRIPT = "record-environment.bash";
const SCHEMA = "create table if not exists environments (recipe text unique not null, path text not null)";
const MOST_REMEMBERED = 1000;

export function shellSearch(system: string): FlakeSearch {
  const { defaults, prefixes } = packageSearch(system);
  return {
    defaults: [`devShells.${system}.default`, `devShell.${system}`, ...defaults],
    prefixes: [`devShells.${system}.`, ...prefixes],
  };
}

/** The environment in which an installable would be built. It builds the inputs, but not the installable. */
export async function developmentShell(session: Session, installable: Installable): Promise<DevelopmentShell> {
  const store = await session.store();
  const read = async (path: StorePath): Promise<DevelopmentShell> => ({
    path,
    environment: parseEnvironment(await readStoreFile(store, path), path),
  });
  const { path, value } = await resolveToOne(session, installable);
  if (path.kind === "opaque" && /-env(-\w+)?$/.test(path.path)) {
    await buildTargets(session, [{ path }]);
    if (locateFile(store, path.path).stats?.isFile()) return read(path.path);
  }
  const drvPath = path.kind === "built" ? path.drvPath : await derivationBehind(session, path.path);
  return { ...(await read(await environmentPath(session, drvPath))), drvPath, value };
}

/** Working the path out means hashing every derivation below this one, so it is remembered. */
async function environmentPath(session: Session, drvPath: StorePath): Promise<StorePath> {
  const store = await session.store();
  const text = readFileSync(packageFile(`src/shell/${SCRIPT}`), "latin1") as Bytes;
  const script = { path: textPath(store.storeDir, SCRIPT, text, []), text, references: [] };
  const recipe = `${drvPath} ${script.path}`;
  const cache = new CacheDatabase(join(session.directories.firnCache, "shells-v1.sqlite"), SCHEMA);
  try {
    const [known] = cache.use((database) =>
      database.column<StorePath>("select path from environments where recipe = ?", recipe),
    );
    if (known && !session.options.repair) {
      await store.protect([known]);
      if (await isValidPath(store, known)) return known;
    }
    const { path, reusable } = await (await import("./record.ts")).recordEnvironment(session, drvPath, script);
    if (!reusable) return path;
    cache.use((database) => {
      const { lastInsertRowid } = database.run("insert or replace into environments values (?, ?)", recipe, path);
      database.run("delete from environments where rowid <= ?", Number(lastInsertRowid) - MOST_REMEMBERED);
    });
    return path;
  } finally {
    cache.close();
  }
}
