import type { Bytes } from "../base/bytes.ts";
import type { ByteStream } from "../base/streams.ts";
import type { ContentScheme } from "../formats/content-address.ts";
import type { OutputId, PathInfo, Realisation } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Builder } from "./builder.ts";
import type {
  Collector,
  Connection,
  Files,
  LocalAccess,
  Logs,
  Maintenance,
  PathIndex,
  Roots,
  Signatures,
} from "./capabilities.ts";
import type { StoreIdentity } from "./identity.ts";

/** A text file whose path the caller has computed with `textPath`. */
export interface TextFile {
  readonly path: StorePath;
  readonly text: Bytes;
  readonly references: readonly StorePath[];
}

/** A text file, or any other object that is small enough to hold, whose path the caller has computed with SHA-256. */
export interface SmallObject extends TextFile {
  /** By default `text`. For `nar`, `text` is an archive. */
  readonly method?: "text" | "flat" | "nar";
}

/** Something to add under the path that its content gives it. */
export interface NewContent extends ContentScheme {
  readonly name: string;
  /** A NAR for the methods `nar` and `git`; the file's contents for `flat` and `text`. */
  readonly data: ByteStream;
  readonly references?: readonly StorePath[];
}

export interface AddOptions {
  /** Replace the contents of a path that is already valid. */
  readonly repair?: boolean;
  /** Refuse a path that is neither signed by a trusted key nor content-addressed. The default is true. */
  readonly checkSignatures?: boolean;
  /** The caller already holds the path's lock. */
  readonly locked?: boolean;
}

/**
 * A set of store objects, closed under references. What only some stores can do is in the optional members;
 * `capability` gets one or explains its absence.
 *
 * An implementation registers a path only once its contents are whole and checked, and keeps whatever it adds
 * or is about to add safe from the collector until `close`.
 */
export interface Store extends StoreIdentity {
  /** Undefined for a path that is not valid. */
  queryPathInfo(path: StorePath): Promise<PathInfo | undefined>;
  queryValidPaths(paths: readonly StorePath[]): Promise<Set<StorePath>>;
  queryRealisation(id: OutputId): Promise<Realisation | undefined>;
  readNar(path: StorePath): ByteStream;

  /** Adds a path as another store described it. Its references must be valid. May leave `nar` unread. */
  addNar(info: PathInfo, nar: ByteStream, options?: AddOptions): Promise<void>;
  addContent(content: NewContent, options?: AddOptions): Promise<PathInfo>;
  /** Adds many at once. Each refers only to valid paths and to those before it. */
  addTexts(files: readonly SmallObject[], options?: AddOptions): Promise<void>;
  addRealisation(realisation: Realisation, options?: AddOptions): Promise<void>;

  /** Keeps paths, valid or not yet, from being collected until `close`. Call it before checking validity. */
  protect(paths: readonly StorePath[]): Promise<void>;
  close(): Promise<void>;

  readonly files?: Files | undefined;
  readonly index?: PathIndex | undefined;
  readonly roots?: Roots | undefined;
  readonly logs?: Logs | undefined;
  readonly signatures?: Signatures | undefined;
  readonly collector?: Collector | undefined;
  readonly maintenance?: Maintenance | undefined;
  readonly connection?: Connection | undefined;
  readonly local?: LocalAccess | undefined;
  /** Present when the other end of a connection does the building. */
  readonly builder?: Builder | undefined;
}
