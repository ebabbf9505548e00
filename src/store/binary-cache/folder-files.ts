import { randomUUID } from "node:crypto";
import {
  closeSync,
  createReadStream,
  existsSync,
  fstatSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { formatError, isSystemError } from "../../base/errors.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { type ByteStream, streamOf } from "../../base/streams.ts";
import { CACHE_INFO, type CacheFiles } from "./cache-files.ts";

const CHUNK_SIZE = 1 << 18;

/** The files of a `file://` cache. */
export class FolderFiles implements CacheFiles {
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
  }

  async read(name: string): Promise<ByteStream | undefined> {
    const path = this.#locate(name);
    let fd: number;
    try {
      fd = openSync(path, "r");
    } catch (error) {
      if (isSystemError(error, "ENOENT")) return undefined;
      throw error;
    }
    if (fstatSync(fd).size > CHUNK_SIZE) return createReadStream(path, { fd, highWaterMark: CHUNK_SIZE });
    try {
      return streamOf(readFileSync(fd));
    } finally {
      closeSync(fd);
    }
  }

  async has(name: string): Promise<boolean> {
    return existsSync(this.#locate(name));
  }

  async write(name: string, contents: Uint8Array | { open(): ByteStream }): Promise<void> {
    const path = this.#locate(name);
    const folders = name === CACHE_INFO ? ["nar", "log", "realisations"] : [dirname(name)];
    for (const folder of folders) makeFolders(join(this.#root, folder));
    const partial = `${path}.tmp.${randomUUID()}`;
    try {
      if (contents instanceof Uint8Array) writeFileSync(partial, contents);
      else await writeFile(partial, contents.open());
      renameSync(partial, path);
    } catch (error) {
      rmSync(partial, { force: true });
      throw error;
    }
  }

  async list(): Promise<string[]> {
    return readdirSync(this.#root);
  }

  #locate(name: string): string {
    if (name.split("/").includes("..")) throw formatError(`'${name}' is outside the binary cache in '${this.#root}'`);
    return join(this.#root, name);
  }
}
