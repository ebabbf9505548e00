import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { baseNameOf, type StorePath } from "../../formats/store-path.ts";
import { uniqueSuffix } from "./files.ts";

/** Where a build's log goes. With `.bz2` added, it is compressed. */
export function logFile(logDir: string, drvPath: StorePath): string {
  const name = baseNameOf(drvPath);
  return `${logDir}/drvs/${name.slice(0, 2)}/${name.slice(2)}`;
}

export async function readLog(logDir: string, drvPath: StorePath): Promise<Buffer | undefined> {
  const file = logFile(logDir, drvPath);
  if (existsSync(file)) return readFileSync(file);
  return undefined;
}

/** Keeps the log that is there, if any. */
export function addLog(logDir: string, drvPath: StorePath, log: Uint8Array): void {
  const file = logFile(logDir, drvPath);
  if (existsSync(file) || existsSync(`${file}.bz2`)) return;
  const temporary = `${dirname(file)}/.tmp-${uniqueSuffix()}`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(temporary, log);
  renameSync(temporary, file);
}
