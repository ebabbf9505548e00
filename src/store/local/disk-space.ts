import * as fs from "node:fs";
import { FirnError, isSystemError } from "../../base/errors.ts";
import { libc } from "../../base/libc.ts";
import { isSqliteError } from "../../base/sqlite.ts";
import { type LocalConfig, stateFile } from "./config.ts";

const fallocate = libc<[fd: number, at: number, size: number]>("int posix_fallocate(int, int64_t, int64_t)");

/** With less than this free, a failure of the database is put down to the disk being full. */
const NEARLY_FULL = 1 << 20;

export function freeSpace(folder: string): number {
  const { bavail, bsize } = fs.statfsSync(folder);
  return bavail * bsize;
}

/** Sets space aside for the collector, which on a full disk could not change the database. */
export function reserveSpace(config: LocalConfig, size: number): void {
  const file = stateFile(config, "reserve");
  try {
    const held = fs.statSync(file, { throwIfNoEntry: false })?.size;
    if (held === size) return;
    const fd = fs.openSync(file, "a", 0o600);
    const grown = size > (held ?? 0) && fallocate(fd, 0, size) === 0;
    if (!grown) fs.ftruncateSync(fd, Math.min(size, held ?? 0));
    fs.closeSync(fd);
  } catch (error) {
    // The store works without a reserve.
    if (!isSystemError(error)) throw error;
  }
}

/** Even opening the database takes a little space. This gives up half of the reserve, and leaves the collector the rest. */
export function drawOnReserve(config: LocalConfig): void {
  const file = stateFile(config, "reserve");
  if (fs.existsSync(file)) fs.truncateSync(file, Math.floor(fs.statSync(file).size / 2));
}

/** SQLite reports most failures on a full disk as a mere I/O error. */
export function isOutOfSpace(config: LocalConfig, error: unknown): boolean {
  if (isSqliteError(error, "SQLITE_FULL")) return true;
  return isSqliteError(error, "SQLITE_IOERR", "SQLITE_CANTOPEN") && freeSpace(config.stateDir) < NEARLY_FULL;
}

/** Passes on any error but the database's own. */
export function explainDatabaseError(config: LocalConfig, action: "open" | "read" | "update", error: unknown): unknown {
  if (!isSqliteError(error)) return error;
  const failure = `cannot ${action} the store's database '${stateFile(config, "database")}'`;
  if (!isOutOfSpace(config, error)) return new FirnError(`${failure}: ${error.message}`);
  return new FirnError(`${failure}: the disk is full`, { hint: "'nix store gc' frees space." });
}
