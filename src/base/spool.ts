import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { type FileHandle, open, rm } from "node:fs/promises";
import { join } from "node:path";
import type { ByteStream } from "./streams.ts";

const MEMORY_LIMIT = 1 << 20;
const CHUNK_SIZE = 1 << 18;

/** Holds a stream so that it can be read again: a small one in memory, a large one in a file with no name. */
export class Spool {
  size = 0;
  readonly #folder: string;
  #chunks: Uint8Array[] = [];
  #file: FileHandle | undefined;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** Adds to what it holds. */
  async fill(data: ByteStream): Promise<void> {
    for await (const chunk of data) {
      this.size += chunk.length;
      this.#chunks.push(chunk);
      if (this.size <= MEMORY_LIMIT) continue;
      this.#file ??= await this.#create();
      for (const waiting of this.#chunks.splice(0)) writeFileSync(this.#file.fd, waiting);
    }
  }

  async *open(start = 0, end = this.size): ByteStream {
    if (!this.#file) {
      if (this.#chunks.length !== 1) this.#chunks = [Buffer.concat(this.#chunks)];
      yield this.#chunks[0]!.subarray(start, end);
      return;
    }
    for (let at = start; at < end; at += CHUNK_SIZE) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_SIZE, end - at));
      const { bytesRead } = await this.#file.read(chunk, 0, chunk.length, at);
      yield chunk.subarray(0, bytesRead);
    }
  }

  async close(): Promise<void> {
    this.#chunks = [];
    await this.#file?.close();
  }

  async #create(): Promise<FileHandle> {
    const path = join(this.#folder, `nix-spool-${randomUUID()}`);
    const file = await open(path, "wx+", 0o600);
    // In a store, a collector may get there first.
    await rm(path, { force: true });
    return file;
  }
}
