import { lstatSync } from "node:fs";
import { resolve } from "node:path";
import { settleAll } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import { removeAbandonedTemporaries } from "../../base/locked-folder.ts";
import { paced } from "../../base/pace.ts";
import { type ByteStream, streamOf } from "../../base/streams.ts";
import { dumpNar } from "../../formats/nar/dump.ts";
import type { OutputId, PathInfo, Realisation } from "../../formats/path-info.ts";
import { baseNameOf, type StorePath } from "../../formats/store-path.ts";
import { encode, number } from "../../formats/wire/codec.ts";
import { pathInfo } from "../../formats/wire/common.ts";
import { WORKER_OPERATIONS as OPS, WORKER } from "../../formats/wire/worker.ts";
import { treeAt } from "../add-tree.ts";
import type { Builder } from "../builder.ts";
import {
  type Collector,
  type Connection,
  type Logs,
  type Maintenance,
  type PathIndex,
  type Roots,
  realPathOf,
  type Signatures,
} from "../capabilities.ts";
import { checkedNar } from "../checked-nar.ts";
import { addTextsAsNars } from "../described.ts";
import type { Folders } from "../folders.ts";
import { NamedStore } from "../identity.ts";
import { linkToStore } from "../local/permanent-roots.ts";
import { invalidPath } from "../queries.ts";
import type { AddOptions, NewContent, SmallObject, Store } from "../store.ts";
import type { RemoteConfig } from "./config.ts";
import { DaemonBuilder } from "./daemon-builder.ts";
import { DaemonClient } from "./daemon-client.ts";

/** The store of a `nix-daemon`, over its socket or over ssh. */
export class DaemonStore extends NamedStore implements Store {
  readonly files: Folders | undefined;
  readonly roots: Roots | undefined;
  readonly builder: Builder;
  readonly #context: Context;
  readonly #client: DaemonClient;
  readonly #protected = new Map<StorePath, Promise<void>>();

  constructor(context: Context, config: RemoteConfig, mount: Folders | undefined) {
    super(config);
    this.files = mount;
    this.#context = context;
    this.#client = new DaemonClient(context, config);
    this.builder = new DaemonBuilder(context, this, this.#client);
    this.roots = mount && {
      addIndirectRoot: (link) => this.#client.ask(OPS.addIndirectRoot, resolve(link)),
      addRoot: async (path, link) => {
        if (!config.nearby) return void (await this.#client.ask(OPS.addRoot, { path, link }));
        await this.protect([path]);
        linkToStore(this.storeDir, path, link);
        await this.#client.ask(OPS.addIndirectRoot, link);
      },
    };
  }

  async queryPathInfo(path: StorePath): Promise<PathInfo | undefined> {
    const details = await this.#client.ask(OPS.queryPathInfo, path);
    return details && { ...details, path };
  }

  async queryValidPaths(paths: readonly StorePath[]): Promise<Set<StorePath>> {
    return new Set(paths.length === 0 ? [] : await this.#client.ask(OPS.queryValidPaths, { paths, substitute: false }));
  }

  async queryRealisation(id: OutputId): Promise<Realisation | undefined> {
    return (await this.#client.ask(OPS.queryRealisation, id))[0];
  }

  async *readNar(path: StorePath): ByteStream {
    // Asked for a path that it lacks, a daemon hangs up.
    if (!(await this.#client.ask(OPS.isValidPath, path))) throw invalidPath(path);
    const file = this.files && realPathOf(this, path);
    const visible = file && lstatSync(file, { throwIfNoEntry: false });
    yield* visible
      ? paced(dumpNar(treeAt(this.#context, file)), this.#context.signal)
      : this.#client.receive(OPS.readNar, path);
  }

  addNar(info: PathInfo, nar: ByteStream, options?: AddOptions): Promise<void> {
    return this.#client.run(OPS.addNar, { info, ...flagsOf(options) }, nar);
  }

  addContent({ name, data, references = [], ...scheme }: NewContent, options?: AddOptions): Promise<PathInfo> {
    return this.#client.run(OPS.addContent, { name, scheme, references, repair: options?.repair ?? false }, data);
  }

  addTexts(files: readonly SmallObject[], options?: AddOptions): Promise<void> {
    return addTextsAsNars(this, files, options);
  }

  addRealisation(realisation: Realisation): Promise<void> {
    return this.#client.ask(OPS.addRealisation, realisation);
  }

  async protect(paths: readonly StorePath[]): Promise<void> {
    for (const path of paths) {
      if (this.#protected.has(path)) continue;
      const added = this.#client.ask(OPS.addTempRoot, path);
      added.catch(() => this.#protected.delete(path));
      this.#protected.set(path, added);
    }
    await settleAll(paths.map((path) => this.#protected.get(path)!));
  }

  close(): Promise<void> {
    return this.#client.close();
  }

  readonly connection: Connection = {
    describe: () => this.#client.greeting(),
    substitute: async (paths) => new Set(await this.#client.run(OPS.queryValidPaths, { paths, substitute: true })),
    addMany: (infos, narOf, options) => this.#client.run(OPS.addMany, flagsOf(options), this.#pack(infos, narOf)),
  };

  readonly index: PathIndex = {
    queryAllPaths: async () => [...(await this.#client.ask(OPS.queryAllPaths, undefined))],
    queryPathFromHashPart: (hashPart) => this.#client.ask(OPS.queryPathFromHashPart, hashPart),
    queryReferrers: async (path) => [...(await this.#client.ask(OPS.queryReferrers, path))],
    queryDerivers: async (path) => [...(await this.#client.ask(OPS.queryDerivers, path))],
  };

  readonly signatures: Signatures = {
    addSignatures: (path, signatures) => this.#client.ask(OPS.addSignatures, { path, signatures }),
  };

  readonly logs: Logs = {
    addLog: (drvPath, log) => this.#client.run(OPS.addLog, baseNameOf(drvPath), streamOf(log)),
    // The protocol cannot ask for a log.
    readLog: async (drvPath) =>
      this.files && (await import("../local/logs.ts")).readLog(this.#context, this.files.logDir, drvPath),
  };

  readonly collector: Collector = {
    findRoots: async () => {
      const roots = new Map<StorePath, string[]>();
      for (const { path, link } of await this.#client.run(OPS.findRoots, undefined)) {
        if (!roots.get(path)?.push(link)) roots.set(path, [link]);
      }
      return roots;
    },
    collect: async ({ action, paths = [], ignoreLiveness = false, maxFreed = Number.MAX_SAFE_INTEGER }) => {
      // The daemon has another `TMPDIR`, or is another user.
      if (action === "delete-dead") removeAbandonedTemporaries(this.#context);
      const result = await this.#client.run(OPS.collect, { action, paths, ignoreLiveness, maxFreed });
      return { paths: [...result.paths], bytesFreed: result.bytesFreed };
    },
  };

  readonly maintenance: Maintenance = {
    optimise: () => this.#client.run(OPS.optimise, undefined),
    verify: async ({ checkContents, repair }) =>
      !(await this.#client.run(OPS.verify, { checkContents, repair: repair !== undefined })),
  };

  async *#pack(infos: readonly PathInfo[], narOf: (info: PathInfo) => ByteStream): ByteStream {
    const dialect = { storeDir: this.storeDir, version: WORKER.oldest };
    yield encode(dialect, number, infos.length);
    for (const info of infos) {
      yield encode(dialect, pathInfo, info);
      // An archive of the wrong length would be taken for the start of the next path.
      yield* checkedNar(info, narOf(info));
    }
  }
}

function flagsOf({ repair = false, checkSignatures = true }: AddOptions = {}): {
  repair: boolean;
  skipSignatures: boolean;
} {
  return { repair, skipSignatures: !checkSignatures };
}
