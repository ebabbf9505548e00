import { isUtf8 } from "node:buffer";
import { type Bytes, toText } from "../../base/bytes.ts";
import { printHash } from "../../formats/hash.ts";
import { Hasher } from "../../formats/hashing.ts";
import { type NarVisitor, parseNar } from "../../formats/nar/parse.ts";
import { nameOf, type StorePath } from "../../formats/store-path.ts";
import type { Store } from "../store.ts";
import { type Change, changesBetween } from "./difference.ts";

/** Larger files are compared by their hash alone. */
const LARGEST_TEXT = 64 * 1024;

/** The files that differ between two sources. Small text files come with their contents. */
export async function diffSources(store: Store, before: StorePath, after: StorePath): Promise<Change[]> {
  const whole: Change[] = [{ kind: "source", name: nameOf(after), before, after }];
  if ((await store.queryValidPaths([before, after])).size < 2) return whole;
  const describe = async (quoted: ReadonlySet<string>): Promise<Change[]> =>
    changesBetween(
      "source",
      await describeFiles(store, before, nameOf(after), quoted),
      await describeFiles(store, after, nameOf(after), quoted),
    );
  // A second reading keeps only the changed files in memory.
  const changed = await describe(new Set());
  return changed.length === 0 ? whole : describe(new Set(changed.map(({ name }) => name)));
}

async function describeFiles(
  store: Store,
  path: StorePath,
  root: string,
  quoted: ReadonlySet<string>,
): Promise<Map<string, string>> {
  const describer = new FileDescriber(root, quoted);
  await parseNar(store.readNar(path), describer);
  return describer.files;
}

/** Gives each file a text that differs whenever the file does. */
class FileDescriber implements NarVisitor {
  readonly files = new Map<string, string>();
  readonly #folders: { readonly path: string; empty: boolean }[] = [];
  #file?: { path: string; executable: boolean; hasher: Hasher; pieces: Buffer[] | undefined };

  constructor(
    private readonly root: string,
    private readonly quoted: ReadonlySet<string>,
  ) {}

  directory(name: Bytes): void {
    this.#folders.push({ path: this.#enter(name), empty: true });
  }

  endDirectory(): void {
    const { path, empty } = this.#folders.pop()!;
    if (empty) this.files.set(path, "«empty folder»");
  }

  symlink(name: Bytes, target: Bytes): void {
    this.files.set(this.#enter(name), `«link to ${toText(target)}»`);
  }

  file(name: Bytes, executable: boolean, size: number): void {
    const path = this.#enter(name);
    const pieces = this.quoted.has(path) && size <= LARGEST_TEXT ? [] : undefined;
    this.#file = { path, executable, hasher: new Hasher("sha256"), pieces };
  }

  contents(piece: Buffer): void {
    this.#file!.hasher.update(piece);
    this.#file!.pieces?.push(piece);
  }

  endFile(): void {
    const { path, executable, hasher, pieces } = this.#file!;
    const data = pieces && Buffer.concat(pieces);
    const isText = data && isUtf8(data) && !data.includes(0);
    const contents = isText ? data.toString() : `«${hasher.size} bytes, ${printHash(hasher.finish(), "sri")}»`;
    this.files.set(path, (executable ? "«executable»\n" : "") + contents);
  }

  #enter(name: Bytes): string {
    const parent = this.#folders.at(-1);
    if (!parent) return this.root;
    parent.empty = false;
    return `${parent.path}/${toText(name)}`;
  }
}
