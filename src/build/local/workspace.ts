import { chmodSync, chownSync, lstatSync, mkdirSync, statfsSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Bytes, bufferOf } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import { removeTree } from "../../base/remove-tree.ts";
import { outputPathName } from "../../formats/derivation.ts";
import { zeroHash } from "../../formats/hash.ts";
import { baseNameOf, makeStorePath, type StorePath } from "../../formats/store-path.ts";
import { capability, realPathOf } from "../../store/capabilities.ts";
import { BuildDirectory, buildsFolder } from "../../store/local/build-directories.ts";
import type { Store } from "../../store/store.ts";
import type { Job, OutputState } from "../job.ts";
import type { Identity } from "../sandbox/protocol.ts";

const NEARLY_FULL_BYTES = 8 << 20;

export interface WorkspaceOptions {
  readonly user: Identity | undefined;
  /** A private folder inside the store, from which moving an output to its place is a rename. */
  readonly staging: string;
  /** Whether the builder writes its outputs there, and not to the store itself. */
  readonly staged: boolean;
}

/** The places on disk that one build writes to. */
export class Workspace {
  /** The builder's working directory. */
  readonly buildDir: string;
  /** The store path that the builder is told for each output. It is the final one wherever that can be. */
  readonly scratchPaths: ReadonlyMap<string, StorePath>;
  readonly user: Identity | undefined;
  readonly #store: Store;
  readonly #job: Job;
  readonly #top: BuildDirectory;
  readonly #staging: string;
  readonly #staged: boolean;
  #spares = 0;

  /** Protect the scratch paths before `prepare`. */
  constructor(context: Context, store: Store, job: Job, { user, staging, staged }: WorkspaceOptions) {
    this.user = user;
    this.#store = store;
    this.#job = job;
    this.#staged = staged;
    this.#staging = staging;
    this.scratchPaths = new Map([...job.outputs].map(([name, output]) => [name, this.#scratchPath(name, output)]));
    this.#top = new BuildDirectory(buildsFolder(context, store));
    this.buildDir = join(this.#top.path, "build");
  }

  /** The store directory that a staged build writes to. */
  get outputDir(): string {
    return join(this.#staging, "store");
  }

  prepare(): void {
    const { user } = this;
    if (user) refuseSharedFolder(join(this.#top.path, ".."));
    mkdirSync(this.buildDir, 0o700);
    if (user) chownSync(this.buildDir, user.uid, user.gid);
    if (this.#staged) {
      mkdirSync(this.outputDir);
      if (user) shareWith(user, this.outputDir, 0o1775);
      return;
    }
    // A build that was killed may have left these.
    for (const path of this.scratchPaths.values()) removeTree(this.locate(path));
    if (user) shareWith(user, this.#top.path, 0o710);
    if (user) shareWith(user, capability(this.#store, "files").realStoreDir, 0o1775);
  }

  /** Where the builder's output really is. */
  locate(scratchPath: StorePath): string {
    return this.#staged ? join(this.outputDir, baseNameOf(scratchPath)) : realPathOf(this.#store, scratchPath);
  }

  /** A place for a copy of an output, which no builder can reach. */
  spare(): string {
    return join(this.#staging, `copy-${this.#spares++}`);
  }

  /** A new directory that goes when the build directory does. */
  directory(name: string, mode: number): string {
    const path = join(this.#top.path, name);
    mkdirSync(path);
    chmodSync(path, mode);
    return path;
  }

  writeFile(name: string, contents: Bytes): void {
    const path = join(this.buildDir, name);
    writeFileSync(path, bufferOf(contents), { flag: "wx" });
    if (this.user) chownSync(path, this.user.uid, this.user.gid);
  }

  isNearlyFull(): boolean {
    return [this.#top.path, this.#staging]
      .map((path) => statfsSync(path))
      .some(({ bavail, bsize }) => bavail * bsize < NEARLY_FULL_BYTES);
  }

  /** `registered` are the outputs that have become valid where the builder put them. */
  async close(keep: boolean, registered: ReadonlySet<StorePath>): Promise<void> {
    try {
      const inStore = this.#staged || keep ? [] : [...this.scratchPaths.values()];
      for (const path of inStore) if (!registered.has(path)) removeTree(this.locate(path));
    } finally {
      if (keep && lstatSync(this.buildDir, { throwIfNoEntry: false })) chmodSync(this.buildDir, 0o755);
      if (keep) this.#top.keep();
      else await this.#top.remove();
    }
  }

  /** A builder in the real store must not write over a valid path. */
  #scratchPath(name: string, { path, state }: OutputState): StorePath {
    const { drvPath, derivation, hasStaticPaths } = this.#job.recipe;
    if (path && hasStaticPaths && (this.#staged || state === "absent")) return path;
    // Named as Nix names it, so that a builder which mangles its own path does so to the same effect.
    const type = `rewrite:${baseNameOf(drvPath)}:${path && hasStaticPaths ? baseNameOf(path) : `name:${name}`}`;
    return makeStorePath(this.#store.storeDir, type, zeroHash("sha256"), outputPathName(derivation.name, name));
  }
}

function shareWith({ gid }: Identity, path: string, mode: number): void {
  chownSync(path, 0, gid);
  chmodSync(path, mode);
}

/** Anyone could put something else in a build directory's place there, for root to write to. */
function refuseSharedFolder(folder: string): void {
  if ((statSync(folder).mode & 0o1002) !== 0o0002) return;
  throw new FirnError(`the build directory '${folder}' is world-writable`, {
    hint: "Choose another with the setting 'build-dir'.",
  });
}
