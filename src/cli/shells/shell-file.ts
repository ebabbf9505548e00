import { join } from "node:path";
import { FirnError } from "../../base/errors.ts";
import { type Cursor, fileCursor } from "../../evaluation/cursor.ts";
import { pathOfFileArgument } from "../../installables/file-argument.ts";
import type { Session } from "../../installables/session.ts";
import { locateFile } from "../../store/locate-file.ts";

/** What `nix-shell` evaluates for a file argument, or for none. */
export async function shellFile(session: Session, given: string | undefined, baseDir: string): Promise<Cursor> {
  return fileCursor(await findShellFile(session, given, baseDir), baseDir);
}

/** In a folder, `shell.nix` comes before `default.nix`. */
async function findShellFile(session: Session, given: string | undefined, baseDir: string): Promise<string> {
  const store = await session.evalStore();
  const path = await pathOfFileArgument(session, given ?? ".", baseDir);
  if (!locateFile(store, path).stats?.isDirectory()) return given ?? path;
  const has = (name: string): boolean => locateFile(store, join(path, name)).stats !== undefined;
  const setting = "nix-shell-always-looks-for-shell-nix";
  if (has("shell.nix")) {
    if (given === undefined || session.settings.get(setting)) return join(path, "shell.nix");
    session.events.warn(
      `Skipping '${path}/shell.nix', because the setting '${setting}' is disabled. This is a deprecated behavior. Consider enabling '${setting}'.`,
    );
  }
  if (has("default.nix")) return given ?? path;
  const hint = has("flake.nix") ? "There is a flake.nix: use 'nix develop' for it." : undefined;
  if (given !== undefined) throw new FirnError(`neither 'shell.nix' nor 'default.nix' found in '${path}'`, { hint });
  throw new FirnError("no argument specified and no 'shell.nix' or 'default.nix' file found in the working directory", {
    hint,
  });
}
