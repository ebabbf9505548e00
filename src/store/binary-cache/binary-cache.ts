import { decompress } from "../../base/compression/compression.ts";
import { parseCompression } from "../../base/compression/methods.ts";
import { settleAll } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import { FirnError, formatError, whileDoing } from "../../base/errors.ts";
import { limited } from "../../base/http/download.ts";
import { displayUrl } from "../../base/http/errors.ts";
import { type ByteStream, collect } from "../../base/streams.ts";
import { type NarInfo, parseNarInfo, printNarInfo } from "../../formats/narinfo.ts";
import type { OutputId, PathInfo, Realisation } from "../../formats/path-info.ts";
import { parseOutputId, parseRealisation, printRealisation } from "../../formats/realisation-json.ts";
import { mergeSignatures, type SecretKey, signPath, signRealisation } from "../../formats/signature.ts";
import { baseNameOf, hashPartOf, type StorePath, storePathFromBaseName } from "../../formats/store-path.ts";
import type { Logs, PathIndex, Signatures } from "../capabilities.ts";
import { checkedNar } from "../checked-nar.ts";
import { addContentAsNar, addTextsAsNars } from "../described.ts";
import { NamedStore, type StoreIdentity } from "../identity.ts";
import { invalidPath } from "../queries.ts";
import type { AddOptions, NewContent, SmallObject, Store } from "../store.ts";
import type { CacheFiles } from "./cache-files.ts";
import { FolderFiles } from "./folder-files.ts";
import type { Publisher } from "./publisher.ts";
import type { Records } from "./records.ts";

export interface CacheConfig extends StoreIdentity {
  readonly files: CacheFiles;
  readonly records: Records;
  readonly publisher: Publisher;
  /** These sign whatever is added. */
  readonly keys: readonly SecretKey[];
  /** Where to keep a copy of each archive that is read. */
  readonly narFolder: string | undefined;
}

const MAX_LOG_SIZE = 1 << 30;
/** Compression can make data a little longer, but never by this much. */
const MAX_OVERHEAD = 1 << 20;

/** A store that is plain files: for each path a compressed archive, and a narinfo that describes it. */
export class BinaryCache extends NamedStore implements Store {
  readonly #context: Context;
  readonly #config: CacheConfig;

  constructor(context: Context, config: CacheConfig) {
    super(config);
    this.#context = context;
    this.#config = config;
  }

  async queryPathInfo(path: StorePath): Promise<NarInfo | undefined> {
    const info = await this.#narInfo(path);
    return info?.path === path ? info : undefined;
  }

  async queryValidPaths(paths: readonly StorePath[]): Promise<Set<StorePath>> {
    const infos = await settleAll(paths.map((path) => this.queryPathInfo(path)));
    return new Set(paths.filter((_, index) => infos[index]));
  }

  queryRealisation(id: OutputId): Promise<Realisation | undefined> {
    const name = realisationFile(id);
    return this.#config.records.read(name, (json) => {
      try {
        const realisation = parseRealisation(this.storeDir, json);
        if (realisation.id !== id) throw formatError(`it is that of '${realisation.id}'`);
        return realisation;
      } catch (error) {
        throw whileDoing(error, `while parsing file '${name}' as a realisation for key '${id}'`);
      }
    });
  }

  async *readNar(path: StorePath): ByteStream {
    const info = await this.#require(path);
    if (this.#config.narFolder === undefined) return yield* this.#download(info);
    const copies = new FolderFiles(this.#config.narFolder);
    const name = `${hashPartOf(path)}.nar`;
    if (!(await copies.has(name))) await copies.write(name, { open: () => checkedNar(info, this.#download(info)) });
    yield* (await copies.read(name)) ?? this.#download(info);
  }

  async addNar(info: PathInfo, nar: ByteStream, { repair = false }: AddOptions = {}): Promise<void> {
    if (!repair && (await this.queryPathInfo(info.path))) return;
    const references = info.references.filter((reference) => reference !== info.path);
    const valid = await this.queryValidPaths(references);
    const missing = references.find((reference) => !valid.has(reference));
    if (missing) {
      throw new FirnError(
        `cannot add '${info.path}' to the binary cache because the reference '${missing}' is not valid`,
      );
    }
    const download = await this.#config.publisher.publish(info, nar, repair);
    await this.#write({ ...signPath(info, this.#config.keys), ultimate: false, registrationTime: undefined, download });
  }

  addContent(content: NewContent, options?: AddOptions): Promise<PathInfo> {
    return addContentAsNar(this.#context, this, content, options);
  }

  addTexts(files: readonly SmallObject[], options?: AddOptions): Promise<void> {
    return addTextsAsNars(this, files, options);
  }

  addRealisation(unsigned: Realisation): Promise<void> {
    const realisation = signRealisation(unsigned, this.#config.keys);
    return this.#config.records.write(
      realisationFile(realisation.id),
      realisation,
      printRealisation(realisation),
      "application/json",
    );
  }

  /** Nothing collects a cache. */
  async protect(): Promise<void> {}

  async close(): Promise<void> {
    this.#config.records.close();
  }

  readonly index: PathIndex = {
    queryPathFromHashPart: async (hashPart) => (await this.#narInfo(this.#nameless(hashPart)))?.path,
    queryAllPaths: async () => (await this.#all()).map(({ path }) => path),
    queryReferrers: async (path) =>
      (await this.#all()).filter((info) => info.references.includes(path)).map((info) => info.path),
    queryDerivers: async (path) => {
      const deriver = (await this.queryPathInfo(path))?.deriver;
      return deriver ? [...(await this.queryValidPaths([deriver]))] : [];
    },
  };

  readonly signatures: Signatures = {
    addSignatures: async (path, added) => {
      this.#config.records.forget(narInfoFile(path));
      const info = await this.#require(path);
      await this.#write({ ...info, signatures: mergeSignatures(info.signatures, added) });
    },
  };

  readonly logs: Logs = {
    addLog: (drvPath, log) => this.#config.files.write(logFile(drvPath), log, "text/plain; charset=utf-8"),
    readLog: async (drvPath) => {
      const log = await this.#config.records.unlessDown(() => this.#config.files.read(logFile(drvPath)));
      return log && collect(limited(log, logFile(drvPath), MAX_LOG_SIZE));
    },
  };

  /** Looks up by the hash part alone. */
  #narInfo(path: StorePath): Promise<NarInfo | undefined> {
    const name = narInfoFile(path);
    const parse = (text: string): NarInfo => parseNarInfo(this.storeDir, text, `${this.url}/${name}`);
    return this.#config.records.read(name, parse, { kind: "query", path, store: this.url });
  }

  #nameless(hashPart: string): StorePath {
    return storePathFromBaseName(this.storeDir, `${hashPart}-x`);
  }

  async #require(path: StorePath): Promise<NarInfo> {
    const info = await this.queryPathInfo(path);
    if (!info) throw invalidPath(path);
    return info;
  }

  async #all(): Promise<NarInfo[]> {
    const names = await this.#config.files.list?.();
    if (!names) throw new FirnError(`the store '${this.url}' cannot list its paths`, { kind: "unsupported" });
    const hashParts = names.flatMap((name) => /^(\w{32})\.narinfo$/.exec(name)?.[1] ?? []).sort();
    const infos = await settleAll(hashParts.map((hashPart) => this.#narInfo(this.#nameless(hashPart))));
    return infos.filter((info) => info !== undefined);
  }

  async *#download({ path, narSize, download }: NarInfo): ByteStream {
    const { files, records } = this.#config;
    const method = parseCompression(download.compression);
    const packed = await records.unlessDown(() => files.read(download.url), ["unreachable"]);
    if (!packed) {
      // The cache has dropped the path, or packed it anew, since we were told of it.
      records.forget(narInfoFile(path));
      const message = `file '${displayUrl(download.url)}' does not exist in binary cache '${this.url}'`;
      throw new FirnError(message, { kind: "not-found" });
    }
    let size = 0;
    for await (const chunk of decompress(
      this.#context,
      method,
      limited(packed, download.url, narSize * 2 + MAX_OVERHEAD),
    )) {
      size += chunk.length;
      if (size > narSize)
        throw formatError(`size mismatch: '${this.url}' sends more than the ${narSize} bytes of '${path}'`);
      yield chunk;
    }
  }

  #write(info: NarInfo): Promise<void> {
    return this.#config.records.write(narInfoFile(info.path), info, printNarInfo(info), "text/x-nix-narinfo");
  }
}

function narInfoFile(path: StorePath): string {
  return `${hashPartOf(path)}.narinfo`;
}

function realisationFile(id: OutputId): string {
  return `realisations/${parseOutputId(id)}.doi`;
}

function logFile(drvPath: StorePath): string {
  return `log/${baseNameOf(drvPath)}`;
}
