import * as fs from "node:fs";
import { type Bytes, osPath, toBytes, toText } from "../../base/bytes.ts";
import { FirnError, isSystemError } from "../../base/errors.ts";
import { childPath } from "../../base/source-tree.ts";
import type { ByteStream } from "../../base/streams.ts";
import { CaseHack } from "./case-hack.ts";
import { type NarVisitor, parseNar } from "./parse.ts";

export interface RestoreOptions {
  /** Give everything the permissions and time of a store object, which spares a second pass. */
  readonly canonical?: boolean;
  readonly caseHack?: boolean;
}

/** Every file in a store was last changed one second into 1970. */
export const STORE_TIME = 1;

/** Unpacks an archive at `target`, which must not exist. After a failure the caller removes what is there. */
export async function restoreNar(
  nar: ByteStream | Iterable<Uint8Array>,
  target: string,
  options: RestoreOptions = {},
): Promise<void> {
  const writer = new TreeWriter(target, options);
  try {
    await parseNar(nar, writer);
  } finally {
    writer.close();
  }
}

/** Creates each node anew and never opens an existing one, so nothing is written through a link. */
export class TreeWriter implements NarVisitor {
  readonly #target: Bytes;
  readonly #options: RestoreOptions;
  readonly #directories: { path: Bytes; caseHack: CaseHack | undefined }[] = [];
  /** The modes that the umask is known to leave alone. */
  readonly #unmasked = new Set<number>();
  #file: number | undefined;
  #mode = 0;

  constructor(target: string, options: RestoreOptions) {
    this.#target = toBytes(target);
    this.#options = options;
  }

  directory(name: Bytes): void {
    const path = this.#pathOf(name);
    try {
      fs.mkdirSync(osPath(path));
    } catch (error) {
      const found = isSystemError(error, "EEXIST") ? fs.statSync(osPath(path), { throwIfNoEntry: false }) : undefined;
      throw found?.isDirectory() ? new FirnError(`path '${toText(path)}' already exists`) : error;
    }
    this.#directories.push({ path, caseHack: this.#options.caseHack ? new CaseHack() : undefined });
  }

  endDirectory(): void {
    const path = osPath(this.#directories.pop()!.path);
    if (!this.#options.canonical) return;
    fs.chmodSync(path, 0o555);
    fs.utimesSync(path, STORE_TIME, STORE_TIME);
  }

  file(name: Bytes, executable: boolean): void {
    this.#mode = (executable ? 0o777 : 0o666) & (this.#options.canonical ? 0o555 : 0o777);
    this.#file = fs.openSync(osPath(this.#pathOf(name)), "wx", this.#mode);
  }

  contents(piece: Uint8Array): void {
    for (let at = 0; at < piece.length; ) at += fs.writeSync(this.#file!, piece, at);
  }

  endFile(): void {
    if (this.#options.canonical) {
      this.#undoUmask(this.#file!);
      fs.futimesSync(this.#file!, STORE_TIME, STORE_TIME);
    }
    this.close();
  }

  symlink(name: Bytes, target: Bytes): void {
    const path = osPath(this.#pathOf(name));
    fs.symlinkSync(osPath(target), path);
    if (this.#options.canonical) fs.lutimesSync(path, STORE_TIME, STORE_TIME);
  }

  /** Lets go of the file that is being written, if any. */
  close(): void {
    const file = this.#file;
    this.#file = undefined;
    if (file !== undefined) fs.closeSync(file);
  }

  #undoUmask(file: number): void {
    if (this.#unmasked.has(this.#mode)) return;
    if ((fs.fstatSync(file).mode & 0o777) === this.#mode) this.#unmasked.add(this.#mode);
    else fs.fchmodSync(file, this.#mode);
  }

  #pathOf(name: Bytes): Bytes {
    const parent = this.#directories.at(-1);
    return parent ? childPath(parent.path, parent.caseHack?.nameOnDisk(name) ?? name) : this.#target;
  }
}
