import { isAbsolute } from "node:path";
import type { Context } from "../base/context.ts";
import { FirnError } from "../base/errors.ts";
import { limited } from "../base/http/download.ts";
import { type ByteStream, collect } from "../base/streams.ts";
import { derivationKind } from "../formats/derivation.ts";
import { opaque } from "../formats/derived-path.ts";
import type { PathInfo } from "../formats/path-info.ts";
import { parseOutputId } from "../formats/realisation-json.ts";
import { storePathFromBaseName } from "../formats/store-path.ts";
import { pathInfo } from "../formats/wire/common.ts";
import { WireReader } from "../formats/wire/reader.ts";
import { WORKER, type WORKER_OPERATIONS } from "../formats/wire/worker.ts";
import type { BuildMode } from "../store/builder.ts";
import { capability } from "../store/capabilities.ts";
import { Derivations, writeDerivation } from "../store/derivations.ts";
import { isValidPath, requirePathInfo } from "../store/queries.ts";
import { toWire } from "../store/remote/build-results.ts";
import type { AddOptions, Store } from "../store/store.ts";
import { Building } from "./building.ts";
import { optionsReceiver } from "./client-settings.ts";
import type { LogSender } from "./log-sender.ts";
import type { Handlers } from "./peer.ts";

/** The data that travels beside a request or a reply. */
export interface Streams {
  /** The frames that follow the request. Call it before anything can fail, so that the rest of them is skipped. */
  payload(): ByteStream;
  /** Sends an archive after the reply. */
  followWith(stream: ByteStream): void;
}

export interface WorkerSession extends Streams {
  readonly context: Context;
  readonly store: Store;
  readonly trusted: boolean;
  readonly logs: LogSender;
}

const MAX_LOG_SIZE = 1 << 30;

/** Each operation of the daemon, with everything that an untrusted caller may not do. */
export function workerHandlers(session: WorkerSession): Handlers<typeof WORKER_OPERATIONS> {
  const { context, store, trusted, payload } = session;
  const building = new Building(context, store);
  const receiveOptions = optionsReceiver(context, trusted);

  const requireTrust = (action: string): void => {
    if (trusted) return;
    const hint = "The setting 'trusted-users' of the daemon lists those who are.";
    throw new FirnError(`you are not privileged to ${action}`, { kind: "forbidden", hint });
  };
  const allowed = (mode: BuildMode): BuildMode => {
    if (mode === "repair") requireTrust("repair paths");
    return mode;
  };
  const adding = ({ repair, skipSignatures = false }: { repair: boolean; skipSignatures?: boolean }): AddOptions => {
    if (repair) requireTrust("repair paths");
    return { repair, checkSignatures: !(trusted && skipSignatures) };
  };
  /** A caller's word that it built a path itself counts only if the caller is trusted. */
  const vetted = (info: PathInfo): PathInfo => ({ ...info, ultimate: trusted && info.ultimate });

  return {
    async setOptions(options) {
      session.logs.verbosity = options.verbosity;
      receiveOptions(options);
    },

    isValidPath: (path) => isValidPath(store, path),
    queryPathInfo: (path) => store.queryPathInfo(path),
    async queryValidPaths({ paths, substitute }) {
      if (substitute) await building.substitute(paths);
      return [...(await store.queryValidPaths(paths))];
    },
    queryAllPaths: () => capability(store, "index").queryAllPaths(),
    queryReferrers: (path) => capability(store, "index").queryReferrers(path),
    queryDerivers: (path) => capability(store, "index").queryDerivers(path),
    queryPathFromHashPart: (hashPart) => capability(store, "index").queryPathFromHashPart(hashPart),
    queryOutputs: (drvPath) => new Derivations(store).outputPaths(drvPath),
    async queryRealisation(id) {
      const realisation = await store.queryRealisation(parseOutputId(id));
      return realisation ? [realisation] : [];
    },
    querySubstitutablePaths: async (paths) => [
      ...(await building.offers(paths, (cache) => cache.wantMassQuery)).keys(),
    ],
    async querySubstitutableInfos(paths) {
      const infos = [...(await building.offers([...paths.keys()]))];
      return new Map(infos.map(([path, info]) => [path, { ...info, downloadSize: info.download?.fileSize ?? 0 }]));
    },
    async readNar(path) {
      await requirePathInfo(store, path);
      session.followWith(store.readNar(path));
    },

    async addContent({ name, scheme, references, repair }) {
      const data = payload();
      return store.addContent({ name, ...scheme, references, data }, adding({ repair }));
    },
    async addNar({ info, ...flags }) {
      const nar = payload();
      await store.addNar(vetted(info), nar, adding(flags));
    },
    async addMany(flags) {
      const reader = WireReader.of({ storeDir: store.storeDir, version: WORKER.oldest }, payload());
      const options = adding(flags);
      for (let left = await reader.length("items"); left > 0; left--) {
        const info = await pathInfo.read(reader);
        const nar = reader.section(info.narSize);
        await store.addNar({ ...info, ultimate: false }, nar, options);
        await nar.skip();
      }
    },
    addRealisation: (realisation) => store.addRealisation(realisation, { checkSignatures: !trusted }),
    addSignatures: ({ path, signatures }) => capability(store, "signatures").addSignatures(path, signatures),
    async addLog(baseName) {
      const log = limited(payload(), baseName, MAX_LOG_SIZE);
      requireTrust("add logs");
      await capability(store, "logs").addLog(storePathFromBaseName(store.storeDir, baseName), await collect(log));
    },

    plan: (paths) => building.run((builder) => builder.plan(paths)),
    ensurePath: (path) => building.demand([opaque(path)]),
    buildPaths: async ({ paths, mode }) => building.demand(paths, allowed(mode)),
    async buildWithResults({ paths, mode }) {
      const results = await building.run(async (builder) => builder.build(paths, { mode: allowed(mode) }));
      return results
        .filter(({ status }) => status !== "cancelled")
        .map((result) => ({ path: result.path, result: toWire(result) }));
    },
    async buildDerivation({ build: { drvPath, derivation }, mode }) {
      // Such a derivation names its own output paths, and without its inputs' derivations nothing can check them.
      if (["input-addressed", "deferred"].includes(derivationKind(derivation)))
        requireTrust("build input-addressed derivations");
      // Nor may its log and its outputs' deriver pass for another derivation's.
      const named = trusted ? drvPath : await writeDerivation(store, derivation);
      return toWire(await building.run(async (builder) => builder.buildDerivation(named, derivation, allowed(mode))));
    },

    addTempRoot: (path) => store.protect([path]),
    addIndirectRoot: async (link) => capability(store, "roots").addIndirectRoot(absolute(link)),
    async addRoot({ path, link }) {
      requireTrust("create perm roots");
      await capability(store, "roots").addRoot(path, absolute(link));
      return link;
    },
    syncWithCollector: async () => {},
    async findRoots() {
      const roots = await capability(store, "collector").findRoots(!trusted);
      return [...roots].flatMap(([path, links]) => links.map((link) => ({ link, path })));
    },
    async collect({ action, paths, ignoreLiveness, maxFreed }) {
      if (ignoreLiveness) throw new FirnError("you are not allowed to ignore liveness", { kind: "forbidden" });
      const limit = maxFreed < Number.MAX_SAFE_INTEGER ? maxFreed : undefined;
      return capability(store, "collector").collect({ action, paths, maxFreed: limit });
    },
    optimise: () => capability(store, "maintenance").optimise(),
    async verify({ checkContents, repair }) {
      if (repair) requireTrust("repair paths");
      return !(await capability(store, "maintenance").verify({
        checkContents,
        repair: repair ? (path) => building.demand([opaque(path)], "repair") : undefined,
      }));
    },
  };
}

function absolute(link: string): string {
  if (isAbsolute(link)) return link;
  throw new FirnError(`'${link}' is not an absolute path`);
}
