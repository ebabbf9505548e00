import { resolve } from "node:path";
import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import { paced } from "../../base/pace.ts";
import { TREE_ROOT } from "../../base/source-tree.ts";
import type { ByteStream } from "../../base/streams.ts";
import { dumpNar } from "../../formats/nar/dump.ts";
import type { OutputId, PathInfo, Realisation } from "../../formats/path-info.ts";
import { mergeSignatures } from "../../formats/signature.ts";
import { HASH_PART_LENGTH, type StorePath } from "../../formats/store-path.ts";
import { treeAt } from "../add-tree.ts";
import type { Collector, Files, Logs, Maintenance, PathIndex, Roots, Signatures } from "../capabilities.ts";
import { NamedStore } from "../identity.ts";
import { invalidPath } from "../queries.ts";
import type { AddOptions, NewContent, SmallObject, Store } from "../store.ts";
import type { StoreUrl } from "../url.ts";
import { AutoCollector } from "./auto-collector.ts";
import { type LocalConfig, localConfig, locate } from "./config.ts";
import { Importer } from "./importer.ts";
import type { Parts } from "./parts.ts";
import { PathTable } from "./path-table.ts";
import { linkToStore, recordIndirectRoot } from "./permanent-roots.ts";
import { type OpenDatabase, prepareStore } from "./prepare.ts";
import { RealisationTable } from "./realisation-table.ts";
import { Registrar } from "./registrar.ts";
import { TemporaryRoots } from "./temporary-roots.ts";

export async function openLocalStore(context: Context, url: StoreUrl): Promise<Store> {
  const config = localConfig(context, url);
  return new LocalStore(context, config, await prepareStore(context, config));
}

/** A store on this machine's disk, which any number of processes, of Firn or of Nix, can use at once. */
class LocalStore extends NamedStore implements Store {
  readonly files: Files;
  readonly local: Registrar;
  readonly #open: OpenDatabase;
  readonly #parts: Parts;
  readonly #importer: Importer;
  readonly #temporaryRoots: TemporaryRoots;
  readonly #autoCollector: AutoCollector;
  #asked: { lists: (readonly StorePath[])[]; valid: Promise<Set<StorePath>> } | undefined;
  #closing: Promise<void> | undefined;

  constructor(context: Context, config: LocalConfig, open: OpenDatabase) {
    super(config);
    this.files = config;
    this.#open = open;
    this.#parts = {
      context,
      config,
      store: this,
      paths: new PathTable(open.database),
      realisations: new RealisationTable(open.database),
      write: (change) => open.database.write(context.signal, change),
    };
    this.#temporaryRoots = new TemporaryRoots(context, config);
    this.#autoCollector = new AutoCollector(this.#parts);
    this.local = new Registrar(this.#parts, this.#autoCollector);
    this.#importer = new Importer(this.#parts, this.local);
  }

  async queryPathInfo(path: StorePath): Promise<PathInfo | undefined> {
    return this.#parts.paths.info(path);
  }

  /** Questions that are put at the same moment, as a planner's are, share one statement. */
  async queryValidPaths(paths: readonly StorePath[]): Promise<Set<StorePath>> {
    if (!this.#asked) {
      const lists: (readonly StorePath[])[] = [];
      const valid = Promise.resolve().then(() => {
        this.#asked = undefined;
        return this.#parts.paths.validAmong(lists.flat());
      });
      this.#asked = { lists, valid };
    }
    this.#asked.lists.push(paths);
    const valid = await this.#asked.valid;
    return new Set(paths.filter((path) => valid.has(path)));
  }

  async queryRealisation(id: OutputId): Promise<Realisation | undefined> {
    return this.#parts.realisations.find(id);
  }

  async *readNar(path: StorePath): ByteStream {
    const { context, config, paths } = this.#parts;
    if (!paths.isValid(path)) throw invalidPath(path);
    const tree = treeAt(context, locate(config, path));
    if (!tree.stat(TREE_ROOT)) throw new FirnError(`path '${path}' does not exist`, { kind: "not-found" });
    yield* paced(dumpNar(tree), context.signal);
  }

  addNar(info: PathInfo, nar: ByteStream, options: AddOptions = {}): Promise<void> {
    return this.#importer.addNar(info, nar, options);
  }

  addContent(content: NewContent, options: AddOptions = {}): Promise<PathInfo> {
    return this.#importer.addContent(content, options);
  }

  addTexts(files: readonly SmallObject[], options: AddOptions = {}): Promise<void> {
    return this.#importer.addTexts(files, options);
  }

  async addRealisation(realisation: Realisation, { checkSignatures = true }: AddOptions = {}): Promise<void> {
    this.#parts.context.settings.requireFeature("ca-derivations");
    if (checkSignatures && !this.local.trustsRealisation(realisation)) {
      const reason = "it lacks a signature by a trusted key";
      throw new FirnError(`cannot register realisation '${realisation.outPath}' because ${reason}`, {
        kind: "forbidden",
      });
    }
    await this.#parts.write(() => this.#parts.realisations.add(realisation));
  }

  protect(paths: readonly StorePath[]): Promise<void> {
    return this.#temporaryRoots.add(paths);
  }

  close(): Promise<void> {
    this.#closing ??= this.#autoCollector.close().then(() => {
      this.#temporaryRoots.close();
      this.#open.close();
    });
    return this.#closing;
  }

  readonly index: PathIndex = {
    queryAllPaths: async () => this.#parts.paths.all(),
    queryReferrers: async (path) => this.#parts.paths.referrers(path),
    queryDerivers: async (path) => this.#parts.paths.derivationsFor(path),
    queryPathFromHashPart: async (hashPart) => {
      if (hashPart.length !== HASH_PART_LENGTH) throw new FirnError("invalid hash part");
      return this.#parts.paths.firstStartingWith(`${this.storeDir}/${hashPart}`);
    },
  };

  readonly roots: Roots = {
    addIndirectRoot: async (link) => recordIndirectRoot(this.#parts.config, resolve(link)),
    addRoot: async (path, link) => {
      await this.protect([path]);
      linkToStore(this.storeDir, path, link);
      if (this.#parts.config.readOnly) return;
      await this.roots.addIndirectRoot(link);
      // A collector that is past the links would otherwise miss this root if the process ended now.
      await this.#temporaryRoots.announce([path]);
    },
  };

  readonly signatures: Signatures = {
    addSignatures: (path, added) =>
      this.#parts.write(() => {
        const info = this.#parts.paths.info(path);
        if (!info) throw invalidPath(path);
        this.#parts.paths.register([{ info: { ...info, signatures: mergeSignatures(info.signatures, added) } }]);
      }),
  };

  readonly logs: Logs = {
    readLog: async (drvPath) => (await import("./logs.ts")).readLog(this.#parts.context, this.local.logDir, drvPath),
    addLog: async (drvPath, log) =>
      (await import("./logs.ts")).addLog(this.#parts.context, this.local.logDir, drvPath, log),
  };

  readonly collector: Collector = {
    findRoots: async (censor = false) => (await import("./find-roots.ts")).findRoots(this.#parts, censor),
    collect: async (options) => (await import("./collector.ts")).collectGarbage(this.#parts, options),
  };

  readonly maintenance: Maintenance = {
    optimise: async () => (await import("./optimiser.ts")).optimiseStore(this.#parts),
    verify: async (options) => (await import("./verify.ts")).verifyStore(this.#parts, options),
  };
}
