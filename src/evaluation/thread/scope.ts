import { statSync } from "node:fs";
import type { Bytes } from "../../base/bytes.ts";
import { type FirnError, reportOf } from "../../base/errors.ts";
import type { Level } from "../../base/events.ts";
import { FIRN_VERSION } from "../../base/package.ts";
import { Settings } from "../../base/settings/settings.ts";
import type { Fetched } from "../../fetch/fetcher.ts";
import type { TreeSpec } from "../../fetch/tree.ts";
import type { Hash } from "../../formats/hash.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { Debugger, type Resumption } from "../../language/debugger.ts";
import { Evaluator } from "../../language/evaluator.ts";
import type { CodeCache, EvalHost } from "../../language/host.ts";
import type { Value } from "../../language/values.ts";
import type { Cursor } from "../cursor.ts";
import { fetchingBuiltins } from "../fetching/builtins.ts";
import type { ThreadSetup } from "../protocol.ts";
import type { ServiceName, ServiceParams, ServiceReply } from "../services/services.ts";
import { Access } from "./access.ts";
import { CodePacks } from "./code-packs.ts";
import { CompileAhead } from "./compile-ahead.ts";
import { Files } from "./files.ts";
import { Mounts } from "./mounts.ts";
import { Navigator } from "./navigator.ts";
import type { Observer } from "./observer.ts";
import type { Outbox } from "./outbox.ts";
import { Places } from "./places.ts";
import { Prompt } from "./prompt.ts";
import { StoreView } from "./store-view.ts";
import { Surroundings } from "./surroundings.ts";

const READS_PATHS = new Set<ServiceName>(["fetchInput", "lockFlake", "download"]);

/** What queries and the fetching builtins work with, inside the evaluator's thread. */
export class Scope {
  readonly settings: Settings;
  readonly storeDir: string;
  readonly evaluator: Evaluator;
  readonly files: Files;
  readonly store: StoreView;
  readonly navigator: Navigator;
  readonly code: CodePacks;
  readonly prompt: Prompt;
  readonly #outbox: Outbox;
  readonly #access: Access;
  readonly #mounts: Mounts;

  constructor(setup: ThreadSetup, observer: Observer, outbox: Outbox) {
    const settings = new Settings(setup.settings);
    const location = outbox.ask("locateStore", null);
    const access = new Access(settings);
    const mounts = new Mounts(location.storeDir, access, observer, outbox);
    const places = new Places(location, mounts, observer, outbox);
    const files = new Files(places, mounts, access);
    const store = new StoreView(location.storeDir, setup.readOnly, { access, files, mounts, outbox, places });
    const surroundings = new Surroundings(setup, { access, files, mounts, observer, outbox, places, store });
    if (access.limited) surroundings.allowLookupPath();

    this.settings = settings;
    this.storeDir = location.storeDir;
    this.files = files;
    this.code = new CodePacks(setup.codeCache, buildName());
    this.store = store;
    this.#outbox = outbox;
    this.#access = access;
    this.#mounts = mounts;
    const host = hostOf(files, store, surroundings, new CompileAhead(this.code, files));
    this.evaluator = new Evaluator(host, settings, fetchingBuiltins(this));
    this.navigator = new Navigator(this, surroundings);
    this.prompt = new Prompt(this.evaluator);
    if (setup.debug) this.evaluator.debugger = new Debugger(this.evaluator, (error) => this.#debug(error));
  }

  valueAt(cursor: Cursor): Value {
    return this.navigator.valueAt(cursor);
  }

  /** Calls the main thread. The evaluation cache repeats the call, and compares the reply. */
  ask<N extends ServiceName>(service: N, params: ServiceParams<N>): ServiceReply<N> {
    // As in `getFlake "path:${self}"`, where the main thread will look in the store.
    if (READS_PATHS.has(service)) this.#mounts.copyMentioned(JSON.stringify(params));
    return this.#outbox.ask(service, params);
  }

  log(level: Level, text: string): void {
    this.#outbox.log(level, text);
  }

  /** Makes a tree readable, without hashing or copying it, and gives its root. */
  mount(fetched: Fetched): Bytes {
    return this.#mounts.mount(fetched);
  }

  treeHash(tree: TreeSpec): Hash {
    return this.#mounts.hashOf(tree);
  }

  /** The store path of what `mount` returned. */
  storePathOf(root: Bytes): StorePath {
    return this.evaluator.host.revealPath(root) as string as StorePath;
  }

  /** Lets pure and restricted evaluation read a store path. */
  allow(path: StorePath, { closure = false } = {}): void {
    if (closure) this.store.allowClosure(path);
    else this.#access.allow(path);
  }

  checkUri(uri: string): void {
    this.#access.checkUri(uri);
  }

  #debug(error: FirnError | undefined): Resumption {
    const stop = { error: error && reportOf(error), backtrace: this.evaluator.debugger?.backtrace() ?? [] };
    return this.prompt.atStop(() => this.#outbox.askUnobserved("debug", stop));
  }
}

/** Differs between two builds of Firn, even of one version. */
function buildName(): string {
  return `${FIRN_VERSION}-${Math.round(statSync(import.meta.filename).mtimeMs)}`;
}

function hostOf(files: Files, store: StoreView, surroundings: Surroundings, codeCache: CodeCache): EvalHost {
  return {
    codeCache,
    fileType: (path, link) => files.fileType(path, link),
    readFile: (path) => files.readFile(path),
    readDirectory: (path) => files.readDirectory(path),
    readLink: (path) => files.readLink(path),
    realPath: (path) => files.realPath(path),
    revealPath: (path) => files.revealPath(path),
    displayPath: (path) => files.displayPath(path),

    storeDir: store.storeDir,
    copyToStore: (source) => store.copyToStore(source),
    addText: (path, text, references) => store.addText(path, text, references),
    addDerivation: (derivation) => store.addDerivation(derivation),
    readDerivation: (drvPath) => store.readDerivation(drvPath),
    hashDerivation: (drvPath) => store.hashDerivation(drvPath),
    closureOf: (path) => store.closureOf(path),
    referencesOf: (path) => store.referencesOf(path),
    ensurePath: (path) => store.ensurePath(path),
    realise: (context) => store.realise(context),

    getEnv: (name) => surroundings.getEnv(name),
    homeDirectory: () => surroundings.homeDirectory(),
    currentTime: () => surroundings.currentTime(),
    lookupPath: () => surroundings.lookupPath(),
    resolveLookupEntry: (entry) => surroundings.resolveLookupEntry(entry),
    runProgram: (program, args) => surroundings.runProgram(program, args),
    log: (level, text) => surroundings.log(level, text),
  };
}
