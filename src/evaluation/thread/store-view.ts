import { type Bytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { parseDerivation } from "../../formats/aterm.ts";
import { contentAddressedPath } from "../../formats/content-address.ts";
import { type Derivation, derivationName } from "../../formats/derivation.ts";
import type { DerivationHash, SealedDerivation } from "../../formats/derivation-hash.ts";
import { type Hash, printHash } from "../../formats/hash.ts";
import { HASH_PART_LENGTH, isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import type { HostStore, PathToCopy } from "../../language/host.ts";
import type { ContextElement } from "../../language/strings.ts";
import type { Access } from "./access.ts";
import { hashForCopy } from "./copy-files.ts";
import type { Files } from "./files.ts";
import type { Mounts } from "./mounts.ts";
import type { Outbox } from "./outbox.ts";
import type { Places } from "./places.ts";

interface Parts {
  readonly access: Access;
  readonly files: Files;
  readonly mounts: Mounts;
  readonly outbox: Outbox;
  readonly places: Places;
}

/** The store as evaluation sees it: what it added counts as there at once, whether or not it has been written. */
export class StoreView implements HostStore {
  readonly storeDir: string;
  readonly #readOnly: boolean;
  readonly #parts: Parts;
  /** The references of each path that evaluation added. */
  readonly #added = new Map<StorePath, readonly StorePath[]>();
  /** In read-only mode, the derivations that the store will never get. */
  readonly #unwritten = new Map<StorePath, Bytes>();
  readonly #references = new Map<StorePath, readonly StorePath[]>();
  readonly #realised = new Map<string, ReadonlyMap<string, StorePath>>();

  constructor(storeDir: string, readOnly: boolean, parts: Parts) {
    this.storeDir = storeDir;
    this.#readOnly = readOnly;
    this.#parts = parts;
  }

  copyToStore(source: PathToCopy): StorePath {
    const { method, expectedHash, references = [] } = source;
    const name = toText(source.name as Bytes);
    const pathFor = (hash: Hash): StorePath => contentAddressedPath(this.storeDir, name, { method, hash }, references);
    const expected = expectedHash && pathFor(expectedHash);
    if (expected && (this.#added.has(expected) || this.#parts.outbox.ask("isValid", expected))) {
      this.#parts.access.allow(expected);
      return expected;
    }
    const { hash, data } = hashForCopy(this.#parts, source);
    const path = pathFor(hash);
    if (expected && expected !== path) {
      throw new FirnError(
        `store path mismatch in (possibly filtered) path added from '${this.#parts.files.displayPath(source.path).file}'`,
        { hint: `Its hash is ${printHash(hash, "sri")}.` },
      );
    }
    if (this.#add(path, references)) this.#parts.outbox.writeCopy({ path, method, references, data });
    this.#parts.access.allow(path);
    return path;
  }

  addText(path: StorePath, text: Bytes, references: readonly StorePath[]): void {
    if (!isDerivationPath(path)) this.#writeText(path, text, references);
    else if (this.#add(path, references)) this.#parts.outbox.askUnobserved("addChecked", { path, text, references });
    this.#parts.access.allow(path);
  }

  addDerivation({ drvPath, text, references }: SealedDerivation): void {
    if (this.#readOnly) this.#unwritten.set(drvPath, text);
    this.#writeText(drvPath, text, references);
  }

  readDerivation(drvPath: StorePath): Derivation | undefined {
    const { outbox } = this.#parts;
    const ask = this.#added.has(drvPath) ? "askUnobserved" : "ask";
    const text = this.#unwritten.get(drvPath) ?? outbox[ask]("readDerivation", drvPath);
    return text === undefined ? undefined : parseDerivation(this.storeDir, derivationName(drvPath), text);
  }

  hashDerivation(drvPath: StorePath): DerivationHash {
    return this.#parts.outbox.ask("hashDerivation", drvPath);
  }

  closureOf(path: StorePath): readonly StorePath[] {
    const closure = new Set([path]);
    for (const each of closure) for (const reference of this.referencesOf(each)) closure.add(reference);
    return [...closure];
  }

  referencesOf(path: StorePath): readonly StorePath[] {
    if (this.#parts.mounts.at(path)) return [];
    const references =
      this.#added.get(path) ?? this.#references.get(path) ?? this.#parts.outbox.ask("references", path);
    if (references) this.#references.set(path, references);
    return references ?? [];
  }

  ensurePath(path: StorePath): void {
    if (!this.#readOnly && !this.#provides(path)) this.#parts.outbox.ask("ensurePath", path);
  }

  realise(context: readonly ContextElement[]): ReadonlyMap<string, StorePath> {
    const wanted = context.filter(({ kind, path }) => kind === "output" || !this.#provides(path));
    if (wanted.length === 0) return new Map();
    const key = JSON.stringify(wanted);
    const placeholders = this.#realised.get(key) ?? this.#build(wanted);
    this.#realised.set(key, placeholders);
    return placeholders;
  }

  allowClosure(path: StorePath): void {
    if (this.#parts.access.limited) for (const each of this.closureOf(path)) this.#parts.access.allow(each);
  }

  /** The paths that evaluation put in the store and that must stay there for `answer` to be of use. */
  storedFor(answer: string): StorePath[] {
    // Nix puts fetched trees in the store in read-only mode too.
    this.#parts.mounts.copyMentioned(answer);
    const stored = new Set(this.#parts.mounts.copied);
    if (this.#readOnly) return [...stored];
    const baseName = new RegExp(`^[0-9a-z]{${HASH_PART_LENGTH}}-[\\w+.?=-]+`);
    for (const rest of answer.split(`${this.storeDir}/`).slice(1)) {
      const path = `${this.storeDir}/${baseName.exec(rest)?.[0]}` as StorePath;
      if (this.#added.has(path)) stored.add(path);
    }
    return [...stored];
  }

  #build(context: readonly ContextElement[]): ReadonlyMap<string, StorePath> {
    const outputs = this.#parts.outbox.ask("realise", context);
    for (const { path } of outputs) this.allowClosure(path);
    return new Map(outputs.map(({ placeholder, path }) => [placeholder, path]));
  }

  #provides(path: StorePath): boolean {
    return this.#added.has(path) || this.#parts.mounts.at(path) !== undefined;
  }

  #writeText(path: StorePath, text: Bytes, references: readonly StorePath[]): void {
    if (!this.#add(path, references)) return;
    this.#parts.mounts.copyMentioned(text);
    this.#parts.outbox.writeText({ path, text, references });
  }

  /** Whether the path is still to be written. */
  #add(path: StorePath, references: readonly StorePath[]): boolean {
    if (this.#added.has(path)) return false;
    this.#added.set(path, references);
    if (!this.#readOnly) this.#parts.places.pending.add(path);
    return !this.#readOnly;
  }
}
