import { closeSync, createReadStream, openSync, rmSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import type { Context } from "../base/context.ts";
import { makeFolders } from "../base/make-folders.ts";
import type { StorePath } from "../formats/store-path.ts";
import { logFile } from "../store/local/log-file.ts";

/** A log that fits in one disk block gains nothing from compression. */
const BLOCK_SIZE = 4096;

/** A build's stored log. It is plain while it grows, so that `nix log` can follow a build that still runs. */
export class LogFile {
  readonly #context: Context;
  readonly #path: string;
  readonly #fd: number;
  #size = 0;

  constructor(context: Context, logDir: string, drvPath: StorePath) {
    this.#context = context;
    this.#path = logFile(logDir, drvPath);
    makeFolders(dirname(this.#path));
    this.#fd = openSync(this.#path, "w");
  }

  write(data: Uint8Array): void {
    writeFileSync(this.#fd, data);
    this.#size += data.length;
  }

  async close(): Promise<void> {
    closeSync(this.#fd);
    const { settings, signal } = this.#context;
    const compressed =
      settings.get("compress-build-log") && this.#size > BLOCK_SIZE && !signal.aborted && (await this.#compress());
    rmSync(compressed ? this.#path : `${this.#path}.bz2`, { force: true });
  }

  /** Readers prefer the plain file, so none sees the other half written. */
  async #compress(): Promise<boolean> {
    const { canCompress, compress } = await import("../base/compression/compression.ts");
    if (!canCompress(this.#context, "bzip2")) return false;
    await writeFile(`${this.#path}.bz2`, compress(this.#context, "bzip2", createReadStream(this.#path)));
    return true;
  }
}
