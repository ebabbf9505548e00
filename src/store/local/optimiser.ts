import * as fs from "node:fs";
import { type Bytes, osPath, toBytes, toText } from "../../base/bytes.ts";
import { FirnError, isSystemError } from "../../base/errors.ts";
import { uniqueSuffix } from "../../base/locked-folder.ts";
import { pacer } from "../../base/pace.ts";
import { printSize } from "../../base/sizes.ts";
import { childPath, DiskTree } from "../../base/source-tree.ts";
import { printHash } from "../../formats/hash.ts";
import { hashTree } from "../../formats/nar/dump.ts";
import { STORE_TIME } from "../../formats/nar/restore.ts";
import { linksDir, locate } from "./config.ts";
import type { Parts } from "./parts.ts";

export async function optimiseStore(parts: Parts): Promise<void> {
  const { context, config, paths, store } = parts;
  if (config.readOnly) throw new FirnError("cannot optimise a read-only store", { kind: "forbidden" });
  const links = linksDir(config);
  const inodes = fs.readdirSync(links).map((name) => statOf(`${links}/${name}`)?.ino);
  const optimiser = new Optimiser(parts, false, new Set(inodes));
  await context.events.during({ kind: "wait", what: "optimising the store", level: "debug" }, async (activity) => {
    const all = paths.all();
    for (const [done, path] of all.entries()) {
      await store.protect([path]);
      if (paths.isValid(path)) await optimiser.optimise(locate(config, path));
      activity.progress(done + 1, all.length);
    }
  });
  context.events.say("info", `${printSize(optimiser.bytesFreed)} freed by hard-linking ${optimiser.filesLinked} files`);
}

/** The name that a file with these contents has in `.links`. */
export function linkNameOf(file: string): string {
  return printHash(hashTree(new DiskTree(file)).hash, "nix32");
}

/** Replaces files by hard links to identical ones. At every moment each file is whole and in place. */
export class Optimiser {
  filesLinked = 0;
  bytesFreed = 0;
  readonly #parts: Parts;
  readonly #repair: boolean;
  readonly #linked: Set<bigint | undefined>;
  readonly #pause: () => Promise<void>;

  /** `linked` holds inodes that are known to be in `.links`, and so need no hashing. */
  constructor(parts: Parts, repair: boolean, linked = new Set<bigint | undefined>()) {
    this.#parts = parts;
    this.#repair = repair;
    this.#linked = linked;
    this.#pause = pacer(parts.context.signal);
  }

  optimise(place: string): Promise<void> {
    return this.#visit(toBytes(place), undefined);
  }

  async #visit(path: Bytes, parent: Bytes | undefined): Promise<void> {
    const stats = fs.lstatSync(osPath(path), { bigint: true });
    if (stats.isDirectory()) {
      const names = fs.readdirSync(osPath(path), "latin1");
      for (const name of names) await this.#visit(childPath(path, name as Bytes), path);
    } else if (stats.isFile() && stats.mode & 0o200n) {
      this.#parts.context.events.warn(`skipping suspicious writable file '${toText(path)}'`);
    } else if (!this.#linked.has(stats.ino)) {
      this.#share(path, parent, stats);
      await this.#pause();
    }
  }

  #share(path: Bytes, parent: Bytes | undefined, stats: fs.BigIntStats): void {
    const name = linkNameOf(toText(path));
    const link = `${linksDir(this.#parts.config)}/${name}`;
    let shared = statOf(link);
    if (shared && (shared.size !== stats.size || (this.#repair && linkNameOf(link) !== name))) {
      this.#parts.context.events.warn(
        `removing corrupted link '${link}'; 'nix-store --verify --check-contents --repair' finds and mends other damage`,
      );
      fs.rmSync(link, { force: true });
      shared = undefined;
    }
    try {
      if (!shared) {
        fs.linkSync(osPath(path), link);
        this.#linked.add(stats.ino);
      } else if (shared.ino !== stats.ino) {
        this.#replace(path, parent, link);
        this.filesLinked++;
        this.bytesFreed += Number(stats.size);
      }
    } catch (error) {
      // Another process made or removed a link just now, or the file system holds no more. The file stays as it is.
      if (!isSystemError(error, "EEXIST", "ENOENT", "EMLINK", "ENOSPC")) throw error;
    }
  }

  #replace(path: Bytes, parent: Bytes | undefined, link: string): void {
    const temporary = `${this.#parts.config.realStoreDir}/.tmp-link-${uniqueSuffix()}`;
    const folder = parent && osPath(parent);
    fs.linkSync(link, temporary);
    try {
      if (folder) fs.chmodSync(folder, 0o755);
      fs.renameSync(temporary, osPath(path));
    } finally {
      fs.rmSync(temporary, { force: true });
      if (folder) {
        fs.chmodSync(folder, 0o555);
        fs.utimesSync(folder, STORE_TIME, STORE_TIME);
      }
    }
  }
}

function statOf(file: string): fs.BigIntStats | undefined {
  return fs.lstatSync(file, { bigint: true, throwIfNoEntry: false });
}
