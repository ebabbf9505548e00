import { readdirSync } from "node:fs";
import { join } from "node:path";
import { FirnError } from "../../base/errors.ts";
import { type Cursor, cursorAt, expressionCursor, fileCursor } from "../../evaluation/cursor.ts";
import { pathOfFileArgument } from "../../installables/file-argument.ts";
import type { Session } from "../../installables/session.ts";
import { locateFile, onDisk } from "../../store/locate-file.ts";
import type { Store } from "../../store/store.ts";
import { defaultExpression } from "../locations.ts";

/** Where `nix-env` finds packages. A folder without a `default.nix` stands for the set of the expressions in it. */
export async function activeExpression(session: Session, given: string | undefined): Promise<Cursor> {
  const store = await session.store();
  const file = given ?? defaultExpression(session);
  const path = await pathOfFileArgument(session, file, session.cwd);
  if (isExpression(store, path)) return fileCursor(file, session.cwd);
  if (!locateFile(store, path).stats) throw new FirnError(`path '${path}' does not exist`, { kind: "not-found" });

  const members = new Map([["_combineChannels", expressionCursor("[ ]", "/")]]);
  for (const [name, found] of expressionsIn(store, path, new Set())) {
    if (!members.has(name)) members.set(name, fileCursor(found, "/"));
    else session.events.warn(`name collision in input Nix expressions, skipping '${found}'`);
  }
  if (given === undefined && members.size === 1)
    session.events.warnOnce(
      "there is no channel to find packages in; see 'nix-channel --add', or name a file with '-f'",
    );
  return cursorAt({ kind: "set", attributes: Object.fromEntries(members) });
}

function isExpression(store: Store, path: string): boolean {
  return [path, join(path, "default.nix")].some((file) => locateFile(store, file).stats?.isFile());
}

/** Folders on the way add nothing to the names. */
function* expressionsIn(store: Store, folder: string, visited: Set<string>): Iterable<[name: string, path: string]> {
  const { path: real, stats } = locateFile(store, folder);
  if (!stats?.isDirectory() || visited.has(real)) return;
  visited.add(real);
  for (const name of readdirSync(onDisk(store, real)).sort()) {
    const { path, stats } = locateFile(store, join(real, name));
    // The channels are a profile, and so have a manifest.
    if (name === "manifest.nix" || (stats?.isFile() && !path.endsWith(".nix"))) continue;
    if (isExpression(store, path)) yield [name.replace(/\.nix$/, ""), path];
    else yield* expressionsIn(store, path, visited);
  }
}
