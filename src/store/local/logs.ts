import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { canCompress, compress, decompress } from "../../base/compression/compression.ts";
import type { Context } from "../../base/context.ts";
import { whileDoing } from "../../base/errors.ts";
import { uniqueSuffix } from "../../base/locked-folder.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { collect, streamOf } from "../../base/streams.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { logFile } from "./log-file.ts";

export async function readLog(context: Context, logDir: string, drvPath: StorePath): Promise<Buffer | undefined> {
  const file = logFile(logDir, drvPath);
  if (existsSync(file)) return readFileSync(file);
  if (!existsSync(`${file}.bz2`)) return undefined;
  try {
    return await collect(decompress(context, "bzip2", streamOf(readFileSync(`${file}.bz2`))));
  } catch (error) {
    throw whileDoing(error, `while reading the log '${file}.bz2'`);
  }
}

/** Keeps the log that is there, if any. */
export async function addLog(context: Context, logDir: string, drvPath: StorePath, log: Uint8Array): Promise<void> {
  const file = logFile(logDir, drvPath);
  if (existsSync(file) || existsSync(`${file}.bz2`)) return;
  const compressed = canCompress(context, "bzip2");
  const temporary = `${dirname(file)}/.tmp-${uniqueSuffix()}`;
  makeFolders(dirname(file));
  writeFileSync(temporary, compressed ? await collect(compress(context, "bzip2", streamOf(log))) : log);
  renameSync(temporary, compressed ? `${file}.bz2` : file);
}
