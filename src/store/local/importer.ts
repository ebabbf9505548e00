import { availableParallelism } from "node:os";
import { type Bytes, bufferOf } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { PathLocks } from "../../base/lock.ts";
import { pacer } from "../../base/pace.ts";
import { removeTree } from "../../base/remove-tree.ts";
import { printSize } from "../../base/sizes.ts";
import { TREE_ROOT } from "../../base/source-tree.ts";
import { type ByteStream, streamOf, tap } from "../../base/streams.ts";
import { schemeOf } from "../../formats/content-address.ts";
import { isArchived } from "../../formats/content-hash.ts";
import { algorithmOf } from "../../formats/hash.ts";
import { Hasher } from "../../formats/hashing.ts";
import { restoreNar, TreeWriter } from "../../formats/nar/restore.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { isDerivationPath, nameOf, type StorePath } from "../../formats/store-path.ts";
import { treeAt } from "../add-tree.ts";
import { checkedNar, hashMismatch } from "../checked-nar.ts";
import { addressHashOf } from "../contents.ts";
import { describeSmall, describeTree } from "../described.ts";
import type { AddOptions, NewContent, SmallObject } from "../store.ts";
import { locate } from "./config.ts";
import { moveObject, replacementOf, withStagingFolder } from "./files.ts";
import type { Parts } from "./parts.ts";
import type { Registration } from "./path-table.ts";
import type { Registrar } from "./registrar.ts";

/** Each file of a batch holds a lock, and so an open file. */
const TEXTS_PER_BATCH = 256;
/** The size of an archive that takes well longer to unpack than a thread takes to start. */
const WORTH_A_THREAD = 16 << 20;
const MOST_THREADS = 3;

/** Puts new objects' files in the store. Each is protected, locked, written, checked and only then registered. */
export class Importer {
  readonly #parts: Parts;
  readonly #registrar: Registrar;
  #idleCores = Math.min(availableParallelism() - 1, MOST_THREADS);

  constructor(parts: Parts, registrar: Registrar) {
    this.#parts = parts;
    this.#registrar = registrar;
  }

  async addNar(info: PathInfo, nar: ByteStream, options: AddOptions): Promise<void> {
    const { path } = info;
    if (options.checkSignatures !== false && !this.#registrar.trusts(info)) {
      const reason = "it lacks a signature by a trusted key";
      const hint = "Add the public key of whoever signed it to the setting 'trusted-public-keys'.";
      throw new FirnError(`cannot add path '${path}' because ${reason}`, { kind: "forbidden", hint });
    }
    this.#registrar.checkAddress(info);
    if (algorithmOf(info.narHash) !== "sha256") throw new FirnError(`the NAR hash of '${path}' is not SHA-256`);
    await this.#parts.store.protect([path, ...info.references]);
    await this.#install([info], options, async () => {
      let narSize = 0;
      await this.#write(path, options, async (target) => {
        const counted = tap(checkedNar(info, nar), (piece) => {
          narSize += piece.length;
        });
        await this.#unpack(counted, target, info.narSize);
        await this.#checkContent(info, target);
      });
      await this.#registrar.register([{ ...info, narSize }], options);
    });
  }

  async addContent(content: NewContent, options: AddOptions): Promise<PathInfo> {
    const { config, paths, store } = this.#parts;
    this.#registrar.requireWritable(content.name);
    await this.#registrar.makeRoom();
    return withStagingFolder(config.realStoreDir, async (folder) => {
      const staged = `${folder}/object`;
      const info = await this.#stage(content, staged);
      await store.protect([info.path, ...info.references]);
      await this.#install([info], options, async () => {
        moveObject(staged, locate(config, info.path));
        await this.#registrar.register([info], options);
      });
      return paths.info(info.path)!;
    });
  }

  async addTexts(files: readonly SmallObject[], options: AddOptions): Promise<void> {
    await this.#parts.store.protect(files.map(({ path }) => path));
    const pause = pacer(this.#parts.context.signal);
    for (let start = 0; start < files.length; start += TEXTS_PER_BATCH) {
      await this.#install(files.slice(start, start + TEXTS_PER_BATCH), options, async (missing) => {
        const registrations: Registration[] = [];
        for (const file of missing) registrations.push(await this.#writeSmall(file, options));
        await this.#registrar.registerUnchecked(registrations, options);
      });
      await pause();
    }
  }

  async #writeSmall(file: SmallObject, options: AddOptions): Promise<Registration> {
    const { path, text, method = "text" } = file;
    const { info, nar } = describeSmall(file);
    if (method !== "text") {
      this.#registrar.checkAddress(info);
      this.#warnIfLarge(info);
    }
    await this.#write(path, options, (target) =>
      method === "nar" ? this.#unpack(streamOf(nar), target) : writeFile([bufferOf(text)], target),
    );
    return { info, outputs: method === "text" && isDerivationPath(path) ? outputsIn(text) : [] };
  }

  /** Runs `add` on the objects that are not valid, under their locks. What it leaves unregistered is removed. */
  async #install<T extends { readonly path: StorePath }>(
    objects: readonly T[],
    { repair = false, locked = false }: AddOptions,
    add: (missing: readonly T[]) => Promise<void>,
  ): Promise<void> {
    const { context, config, paths } = this.#parts;
    const stillMissing = (wanted: readonly T[]): readonly T[] => {
      const valid = paths.validAmong(repair ? [] : wanted.map(({ path }) => path));
      return wanted.filter(({ path }) => !valid.has(path));
    };
    let missing = stillMissing(objects);
    if (missing.length === 0) return;
    this.#registrar.requireWritable(missing[0]!.path);
    await this.#registrar.makeRoom();

    const places = missing.map(({ path }) => locate(config, path));
    const onWait = (): void => context.events.say("talkative", `waiting for the lock on '${places[0]}'...`);
    const locks = await PathLocks.acquire(locked ? [] : places, { signal: context.signal, onWait });
    try {
      missing = stillMissing(missing);
      if (missing.length > 0) await add(missing);
    } catch (error) {
      for (const { path } of missing) if (!paths.isValid(path)) removeTree(locate(config, path));
      throw error;
    } finally {
      locks.release();
    }
  }

  /** A path under repair keeps its old files until the new ones are whole. */
  async #write(path: StorePath, { repair }: AddOptions, create: (target: string) => Promise<void>): Promise<void> {
    const place = locate(this.#parts.config, path);
    const target = repair && this.#parts.paths.isValid(path) ? replacementOf(place) : place;
    removeTree(target);
    try {
      await create(target);
    } catch (error) {
      removeTree(target);
      throw error;
    }
    if (target !== place) moveObject(target, place);
  }

  async #stage(content: NewContent, target: string): Promise<PathInfo> {
    const { context, config } = this.#parts;
    const hasher = new Hasher(content.algorithm);
    const data = tap(content.data, (piece) => hasher.update(piece));
    await (isArchived(content.method) ? this.#unpack(data, target) : writeFile(data, target));

    const sent = { hash: hasher.finish(), size: hasher.size };
    const info = await describeTree(context, config.storeDir, content, treeAt(context, target), sent);
    this.#warnIfLarge(info);
    return info;
  }

  #warnIfLarge({ path, narSize }: PathInfo): void {
    const { settings, events } = this.#parts.context;
    const threshold = settings.get("warn-large-path-threshold");
    if (threshold > 0 && narSize >= threshold)
      events.warn(`copied large path '${nameOf(path)}' to the store (${printSize(narSize)})`);
  }

  async #unpack(nar: ByteStream, target: string, size = 0): Promise<void> {
    const { settings, signal } = this.#parts.context;
    const cancellable = tap(nar, () => signal.throwIfAborted());
    const options = { canonical: true, caseHack: settings.get("use-case-hack") };
    if (size < WORTH_A_THREAD || this.#idleCores === 0) return restoreNar(cancellable, target, options);
    this.#idleCores--;
    try {
      await (await import("../../formats/nar/restore-aside.ts")).restoreNarAside(cancellable, target, options);
    } finally {
      this.#idleCores++;
    }
  }

  async #checkContent({ path, ca, narHash }: PathInfo, place: string): Promise<void> {
    if (!ca || (ca.method === "nar" && ca.hash === narHash)) return;
    const { context } = this.#parts;
    const actual = await addressHashOf(treeAt(context, place), schemeOf(ca), context.signal, path);
    if (actual !== ca.hash) throw hashMismatch("ca hash", path, ca.hash, actual);
  }
}

async function writeFile(data: ByteStream | Iterable<Uint8Array>, target: string): Promise<void> {
  const writer = new TreeWriter(target, { canonical: true });
  try {
    writer.file(TREE_ROOT, false);
    for await (const piece of data) writer.contents(piece);
    writer.endFile();
  } finally {
    writer.close();
  }
}

/** A derivation starts with its outputs, none of which needs an escape, so the rest need not be parsed. */
function outputsIn(text: Bytes): [name: string, path: string][] {
  const head = text.slice(0, text.indexOf(")],["));
  return [...head.matchAll(/\("([^"]*)","([^"]*)"/g)].map(([, name, path]) => [name!, path!]);
}
