import { closeSync, linkSync, mkdirSync, openSync, symlinkSync, writeFileSync } from "node:fs";
import { type Bytes, osPath, toBytes, toText } from "../bytes.ts";
import { formatError } from "../errors.ts";
import { removeTree } from "../remove-tree.ts";

type Entry = Map<string, Entry> | "file";

/**
 * Fills a new folder from entries that cannot be trusted. Nothing is written outside it: a name may not hold `..`,
 * an absolute one counts from the folder, every parent is a directory made here, and no existing file is opened.
 * Of two entries with one name, the later counts. Files are read-only.
 */
export class FolderWriter {
  readonly #folder: Bytes;
  readonly #root = new Map<string, Entry>();

  constructor(folder: string) {
    this.#folder = toBytes(folder);
    mkdirSync(osPath(this.#folder));
  }

  directory(name: Bytes): void {
    const parts = partsOf(name);
    if (this.#find(parts) === "file") this.remove(name);
    this.#makeDirectories(parts, name);
  }

  async file(name: Bytes, executable: boolean, data: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<void> {
    const file = openSync(this.#claim(name), "wx", executable ? 0o555 : 0o444);
    try {
      for await (const chunk of data) writeFileSync(file, chunk);
    } finally {
      closeSync(file);
    }
  }

  symlink(name: Bytes, target: Bytes): void {
    if (target === "" || target.includes("\0")) throw formatError(`the link '${toText(name)}' has no valid target`);
    symlinkSync(osPath(target), this.#claim(name));
  }

  hardLink(name: Bytes, target: Bytes): void {
    const parts = partsOf(target);
    if (this.#find(parts) !== "file") {
      throw formatError(`'${toText(name)}' is a hard link to '${toText(target)}', which is no earlier file`);
    }
    if (parts.join("/") !== partsOf(name).join("/")) linkSync(osPath(this.#locate(parts)), this.#claim(name));
  }

  remove(name: Bytes): void {
    const parts = partsOf(name);
    const parent = this.#find(parts.slice(0, -1));
    if (parent instanceof Map && parent.delete(parts.at(-1) ?? "")) removeTree(toText(this.#locate(parts)));
  }

  /** Makes room for something that is not a directory, and says where it goes. */
  #claim(name: Bytes): string | Buffer {
    const parts = partsOf(name);
    const last = parts.at(-1);
    if (last === undefined) throw formatError(`the entry '${toText(name)}' has no name`);
    const parent = this.#makeDirectories(parts.slice(0, -1), name);
    if (parent.has(last)) this.remove(name);
    parent.set(last, "file");
    return osPath(this.#locate(parts));
  }

  #makeDirectories(parts: readonly string[], name: Bytes): Map<string, Entry> {
    let directory = this.#root;
    for (const [depth, part] of parts.entries()) {
      if (!directory.has(part)) {
        mkdirSync(osPath(this.#locate(parts.slice(0, depth + 1))));
        directory.set(part, new Map());
      }
      const child = directory.get(part)!;
      if (child === "file") throw formatError(`the entry '${toText(name)}' lies inside a link or a file`);
      directory = child;
    }
    return directory;
  }

  #find(parts: readonly string[]): Entry | undefined {
    return parts.reduce<Entry | undefined>((at, part) => (at instanceof Map ? at.get(part) : undefined), this.#root);
  }

  #locate(parts: readonly string[]): Bytes {
    return `${this.#folder}/${parts.join("/")}` as Bytes;
  }
}

function partsOf(name: Bytes): string[] {
  if (name.includes("\0")) throw formatError("the name of an entry contains a NUL byte");
  const parts = name.split("/").filter((part) => part !== "" && part !== ".");
  if (parts.includes("..")) throw formatError(`the entry '${toText(name)}' points outside of its folder`);
  return parts;
}
