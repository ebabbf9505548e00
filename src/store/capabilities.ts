import { FirnError } from "../base/errors.ts";
import type { ByteStream } from "../base/streams.ts";
import type { PathInfo, Realisation } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { AddOptions, Store } from "./store.ts";

/** The store's objects are on this machine's file system. */
export interface Files {
  /** Differs from `storeDir` in a store that lives under another root. */
  readonly realStoreDir: string;
  readonly stateDir: string;
}

/** Lookups across the whole store. */
export interface PathIndex {
  queryAllPaths(): Promise<StorePath[]>;
  queryPathFromHashPart(hashPart: string): Promise<StorePath | undefined>;
  queryReferrers(path: StorePath): Promise<StorePath[]>;
  /** The valid derivations that have `path` as an output. */
  queryDerivers(path: StorePath): Promise<StorePath[]>;
}

export interface Roots {
  /** Makes `link`, an absolute path, point to `path`, and keeps `path` alive for as long as it does. */
  addRoot(path: StorePath, link: string): Promise<void>;
  /** Keeps alive whatever `link` points to, for as long as it exists. */
  addIndirectRoot(link: string): Promise<void>;
}

export interface Logs {
  readLog(drvPath: StorePath): Promise<Buffer | undefined>;
  addLog(drvPath: StorePath, log: Uint8Array): Promise<void>;
}

export interface Signatures {
  addSignatures(path: StorePath, signatures: readonly string[]): Promise<void>;
}

export interface CollectOptions {
  readonly action: "list-live" | "list-dead" | "delete-dead" | "delete-specific";
  /** For `delete-specific`, which fails if one of them is alive. */
  readonly paths?: readonly StorePath[];
  readonly ignoreLiveness?: boolean;
  readonly maxFreed?: number | undefined;
  /** Told what has been deleted when a collection fails or is interrupted, if the store knows. */
  readonly onCutShort?: (soFar: CollectResult) => void;
}

export interface CollectResult {
  /** What was listed or deleted. Deleted entries need not be store paths. */
  paths: string[];
  bytesFreed: number;
}

export interface Collector {
  /** Each rooted path, with the links or processes that hold it. `censor` hides other users' processes. */
  findRoots(censor?: boolean): Promise<Map<StorePath, string[]>>;
  collect(options: CollectOptions): Promise<CollectResult>;
}

export interface VerifyOptions {
  readonly checkContents: boolean;
  /** Given in order to repair: makes a damaged path whole again. A remote store uses its own. */
  readonly repair?: ((path: StorePath) => Promise<void>) | undefined;
}

export interface Maintenance {
  optimise(): Promise<void>;
  /** Whether the store is sound afterwards. */
  verify(options: VerifyOptions): Promise<boolean>;
}

/** The store is at the other end of a connection. */
export interface Connection {
  /** Connects, and gives what the other end says of itself and of us. */
  describe(): Promise<{ version?: string | undefined; trusted?: boolean | undefined }>;
  /** Has the other end download what it can of `paths`, and returns those that are valid there afterwards. */
  substitute(paths: readonly StorePath[]): Promise<Set<StorePath>>;
  /** Adds paths in one exchange. References come first. */
  addMany(infos: readonly PathInfo[], narOf: (info: PathInfo) => ByteStream, options?: AddOptions): Promise<void>;
}

/** Direct access to a store on this machine, for those that put files there themselves. */
export interface LocalAccess {
  readonly readOnly: boolean;
  readonly logDir: string;
  /** The URL's `build-dir` and `system-features`. */
  readonly buildDir: string | undefined;
  readonly systemFeatures: readonly string[] | undefined;

  /** Whether `addNar` would accept the path's signatures or content address. */
  trusts(info: PathInfo): boolean;
  trustsRealisation(realisation: Realisation): boolean;
  /**
   * Makes paths valid, all or none, or updates those that are. They may refer to each other. The caller holds
   * their locks, and has put their files in place in canonical form.
   */
  register(infos: readonly PathInfo[], options?: AddOptions): Promise<void>;
  /** Collects garbage if `min-free` asks for it, and from then on keeps checking until the store is closed. */
  makeRoom(): Promise<void>;
}

const DESCRIPTIONS = {
  files: "access to its files",
  index: "searching its paths",
  roots: "garbage collector roots",
  logs: "build logs",
  signatures: "adding signatures",
  collector: "garbage collection",
  maintenance: "optimising and verifying",
  local: "direct access to its database",
} as const;

export function capability<K extends keyof typeof DESCRIPTIONS>(store: Store, name: K): NonNullable<Store[K]> {
  const found = store[name];
  if (found) return found;
  throw new FirnError(`the store '${store.url}' does not support ${DESCRIPTIONS[name]}`, { kind: "unsupported" });
}

/** Where a store path, or a file inside one, is on this machine. */
export function realPathOf(store: Store, path: string): string {
  return capability(store, "files").realStoreDir + path.slice(store.storeDir.length);
}
