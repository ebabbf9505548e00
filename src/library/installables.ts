import { usageError } from "../base/errors.ts";
import { type Cursor, expressionCursor, fileCursor, stringCursor } from "../evaluation/cursor.ts";
import { parseInputPath } from "../flake/input-path.ts";
import type { LockOptions } from "../flake/lock.ts";
import { parseFlakeRef } from "../flake/reference.ts";
import type { FlakeSearch, Installable } from "../installables/installable.ts";
import { parseInstallable } from "../installables/parse.ts";
import type { Session } from "../installables/session.ts";
import type * as Public from "./types.ts";

/** The library's installables are text and options, since what they name depends on the `search` of each use. */
export function toInstallable(
  session: Session,
  given: Omit<Public.Installable, "kind"> | string,
  search?: FlakeSearch,
): Promise<Installable> {
  const { text, options } = typeof given === "string" ? { text: given, options: {} as Public.ParseOptions } : given;
  const args = Object.fromEntries([
    ...Object.entries(options.arg ?? {}).map(([name, value]) => [name, expressionCursor(value, session.cwd)]),
    ...Object.entries(options.argstr ?? {}).map(([name, value]) => [name, stringCursor(value)]),
  ]);
  return parseInstallable(session, text, {
    source: sourceOf(session, options),
    args,
    search,
    lockOptions: lockOptionsOf(session, options),
  });
}

function sourceOf({ cwd, settings }: Session, { file, expr }: Public.ParseOptions): Cursor | undefined {
  if (file === undefined) return expr === undefined ? undefined : expressionCursor(expr, cwd);
  if (expr !== undefined) throw usageError("'file' and 'expr' are exclusive");
  if (settings.get("pure-eval"))
    throw usageError("reading a 'file' needs a session that was opened with 'impure: true'");
  return fileCursor(file, cwd);
}

function lockOptionsOf(
  session: Session,
  { overrideInput = {}, writeLockFile = true }: Public.ParseOptions,
): LockOptions {
  const overrides = Object.entries(overrideInput);
  return {
    overrides: overrides.map(([path, ref]) => [
      parseInputPath(path),
      parseFlakeRef(session, ref, { base: session.cwd, allowMissing: true }),
    ]),
    write: writeLockFile && overrides.length === 0,
  };
}
