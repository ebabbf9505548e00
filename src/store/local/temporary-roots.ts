import * as fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "../../base/context.ts";
import { isSystemError } from "../../base/errors.ts";
import { openLockFile, tryLock, unlock } from "../../base/lock.ts";
import { uniqueSuffix } from "../../base/locked-folder.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { type LocalConfig, stateFile } from "./config.ts";

const RETRY_MS = 10;

/** The paths that one open store is using. They are listed in a file that counts for as long as it is locked. */
export class TemporaryRoots {
  readonly #context: Context;
  readonly #config: LocalConfig;
  /** Only those that any collector, running or future, knows of. */
  readonly #safe = new Set<StorePath>();
  #open: { name: string; list: number; collectorLock: number } | undefined;

  constructor(context: Context, config: LocalConfig) {
    this.#context = context;
    this.#config = config;
  }

  async add(paths: readonly StorePath[]): Promise<void> {
    const added = paths.filter((path) => !this.#safe.has(path));
    if (added.length === 0 || this.#config.readOnly) return;
    try {
      fs.writeFileSync(this.#files().list, `${added.join("\0")}\0`);
    } catch (error) {
      // Half a path would spoil the next one too.
      this.#trimPartialEntry();
      throw error;
    }
    await this.announce(added);
    for (const path of added) this.#safe.add(path);
  }

  /** Tells a running collector, which may have read the list already. A later one will find the paths there. */
  async announce(paths: readonly StorePath[]): Promise<void> {
    const { signal } = this.#context;
    const { collectorLock } = this.#files();
    while (!tryLock(collectorLock, "shared")) {
      const { announceRoots } = await import("./collector-socket.ts");
      if (await announceRoots(stateFile(this.#config, "collectorSocket"), paths, signal)) return;
      await sleep(RETRY_MS, undefined, { signal });
    }
    unlock(collectorLock);
  }

  close(): void {
    if (!this.#open) return;
    const { name, list, collectorLock } = this.#open;
    this.#open = undefined;
    fs.rmSync(name, { force: true });
    fs.closeSync(list);
    fs.closeSync(collectorLock);
  }

  #trimPartialEntry(): void {
    if (this.#open) fs.ftruncateSync(this.#open.list, fs.readFileSync(this.#open.name).lastIndexOf(0) + 1);
  }

  #files(): { list: number; collectorLock: number } {
    while (!this.#open) {
      // Nix reads the leading digits as a process id. The rest tells apart two stores open in one process.
      const name = `${stateFile(this.#config, "temporaryRoots")}/${uniqueSuffix()}`;
      const list = fs.openSync(name, "ax", 0o600);
      // A collector may have taken the file for an abandoned one before it was locked.
      if (tryLock(list, "exclusive") && fs.fstatSync(list).nlink > 0) {
        this.#open = { name, list, collectorLock: openLockFile(stateFile(this.#config, "collectorLock")) };
      } else fs.closeSync(list);
    }
    return this.#open;
  }
}

/** The temporary roots of every living process, with its id. Removes the lists of those that have died. */
export function* readTemporaryRoots(context: Context, config: LocalConfig): Iterable<[path: string, pid: number]> {
  const folder = stateFile(config, "temporaryRoots");
  for (const name of fs.readdirSync(folder).filter((name) => /^\d/.test(name))) {
    const file = `${folder}/${name}`;
    let fd: number;
    try {
      fd = fs.openSync(file, "r+");
    } catch (error) {
      if (isSystemError(error, "ENOENT")) continue;
      throw error;
    }
    try {
      if (tryLock(fd, "exclusive")) {
        context.events.say("info", `removing stale temporary roots file '${file}'`);
        fs.rmSync(file, { force: true });
        // Nix tells from the size that its new file was taken away.
        fs.ftruncateSync(fd, 1);
        continue;
      }
      for (const path of fs.readFileSync(fd, "utf8").split("\0").slice(0, -1)) yield [path, Number.parseInt(name, 10)];
    } finally {
      fs.closeSync(fd);
    }
  }
}
