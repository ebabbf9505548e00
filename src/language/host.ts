import type { Bytes } from "../base/bytes.ts";
import type { Level } from "../base/events.ts";
import type { DirectoryEntry, FileType } from "../base/source-tree.ts";
import type { Derivation } from "../formats/derivation.ts";
import type { DerivationHash, SealedDerivation } from "../formats/derivation-hash.ts";
import type { Hash } from "../formats/hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Module } from "./code/instructions.ts";
import type { Dialect } from "./dialect.ts";
import type { ContextElement } from "./strings.ts";

/**
 * All that the language knows of the world. Every method is synchronous, and fails with a `FirnError`.
 *
 * Paths are absolute, with no `.` or `..`. The host resolves the links among a path's ancestors, and refuses
 * (with the kind "forbidden") what pure or restricted evaluation may not see.
 */
export interface EvalHost extends HostFiles, HostStore, HostEnvironment {
  readonly codeCache?: CodeCache | undefined;
}

/** Keeps compiled files between runs. It may forget any, but must never give back a damaged one. */
export interface CodeCache {
  /** `key` is a SHA-256 hash of everything that the module depends on. */
  find(key: Buffer): Module | undefined;
  keep(key: Buffer, module: Module): void;
  /** A hint: the file `from`, which was not cached, has these path literals in its lists, and may well import them. */
  expect?(from: Bytes, listed: readonly Bytes[], dialect: Dialect): void;
}

export interface HostFiles {
  /** `pathExists`, `readFileType`, `import`. Undefined when there is no such file. */
  fileType(path: Bytes, link: "follow" | "keep"): FileType | undefined;
  /** `import`, `readFile`, `hashFile`. Follows links. */
  readFile(path: Bytes): Buffer;
  /** `readDir`. Follows links. */
  readDirectory(path: Bytes): readonly DirectoryEntry[];
  /** `import`, which resolves a file's relative paths from where a link leads. */
  readLink(path: Bytes): Bytes;
  /** `storePath`: the path with every link resolved. */
  realPath(path: Bytes): Bytes;
  /**
   * A tree that has not been hashed is mounted at `<store>/\0<n>-source`. This hashes it and gives the path under
   * its true name. Called, only with such a path, when its text becomes observable.
   */
  revealPath(path: Bytes): Bytes;
  /** How errors name a file: by the path that the user knows it under. Never hashes. */
  displayPath(path: Bytes): { readonly file: string; readonly inInput: boolean };
}

export interface PathToCopy {
  /** A link is copied as a link, unless `followLink` is set. */
  readonly path: Bytes;
  readonly followLink: boolean;
  readonly name: string;
  readonly method: "nar" | "flat";
  /** Asked about each file below `path`, parents first and in order of name. It gets `path` + "/a/b". */
  readonly filter?: ((path: Bytes, type: FileType) => boolean) | undefined;
  /** If the store has the path that this hash gives, nothing is read. Otherwise the copy must get that path. */
  readonly expectedHash?: Hash | undefined;
  /** The references of the copy: those of the store path that it comes from, if a context names that. */
  readonly references?: readonly StorePath[] | undefined;
}

/** What is added to the store also becomes readable to pure and restricted evaluation. */
export interface HostStore {
  readonly storeDir: string;
  /** `"${./path}"`, `path`, `filterSource`. */
  copyToStore(source: PathToCopy): StorePath;
  /** `toFile`. The evaluator has computed `path`; the write may finish later. */
  addText(path: StorePath, text: Bytes, references: readonly StorePath[]): void;
  /** `derivation`. The write may finish later. */
  addDerivation(derivation: SealedDerivation): void;
  /** `import` of a `.drv` file, and `drvPath` as an input. Undefined unless it is in the store or was added. */
  readDerivation(drvPath: StorePath): Derivation | undefined;
  /** `derivation`, for an input that this evaluator did not make. */
  hashDerivation(drvPath: StorePath): DerivationHash;
  /** `drvPath` as an input: the path and all that it refers to, directly or not. */
  closureOf(path: StorePath): readonly StorePath[];
  /** `readFile` and `path`, whose results keep references. Empty if the path is not in the store. */
  referencesOf(path: StorePath): readonly StorePath[];
  /** `storePath`, `appendContext`: substitutes the path if it is missing. Does nothing in read-only mode. */
  ensurePath(path: StorePath): void;
  /**
   * Reading a path with a context: checks its store paths and builds its outputs (import from derivation, which
   * the evaluator has allowed). Gives the real path for each placeholder of a content-addressed output.
   */
  realise(context: readonly ContextElement[]): ReadonlyMap<string, StorePath>;
}

export interface LookupEntry {
  readonly prefix: Bytes;
  readonly path: Bytes;
}

export interface HostEnvironment {
  /** `getEnv`, when evaluation is neither pure nor restricted. */
  getEnv(name: Bytes): Bytes | undefined;
  /** `~/path` */
  homeDirectory(): Bytes;
  /** `currentTime`, in seconds. */
  currentTime(): number;
  /** `nixPath`: the `-I` flags, then `NIX_PATH` or the `nix-path` setting, then the defaults. */
  lookupPath(): readonly LookupEntry[];
  /** `<name>`: the folder that an entry's path, URL or `flake:` stands for. Undefined if there is none. */
  resolveLookupEntry(path: Bytes): Bytes | undefined;
  /** `exec`: the standard output of a program. */
  runProgram(program: Bytes, args: readonly Bytes[]): Bytes;
  /** Warnings, and whole lines such as `trace: …` and `evaluation warning: …` (at the level "error"). */
  log(level: Level, text: string): void;
}
