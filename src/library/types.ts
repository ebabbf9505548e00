// These are apart from the inner types that they resemble, so that those stay free to change.
import type { ErrorReport } from "../base/errors.ts";
import type { FirnEvent } from "../base/events.ts";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export interface SessionOptions {
  /** What relative paths start from. By default the process's. */
  readonly cwd?: string;
  /** Decides the home folder, the configuration and what evaluation sees. By default the process's. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Overrides nix.conf, as `--option` does. */
  readonly settings?: Readonly<Record<string, string | number | boolean | readonly string[]>>;
  /** As `--impure`. Installables in a `file` need it. */
  readonly impure?: boolean;
  /** As `-I`. */
  readonly include?: readonly string[];
  /** Cancels all that the session does. Calls then reject with the kind "interrupted". */
  readonly signal?: AbortSignal;
  /** Gets every event, also those of opening the session. */
  readonly onEvent?: (event: FirnEvent) => void;
}

/** What changes how an installable is read, as the flags of these names do. */
export interface ParseOptions {
  readonly file?: string;
  readonly expr?: string;
  /** Each value is a Nix expression. */
  readonly arg?: Readonly<Record<string, string>>;
  readonly argstr?: Readonly<Record<string, string>>;
  /** From an input's path to a flake reference. The lock file is then not written. */
  readonly overrideInput?: Readonly<Record<string, string>>;
  /** The default is true. */
  readonly writeLockFile?: boolean;
}

export interface Installable {
  readonly kind: "flake" | "expression" | "path";
  readonly text: string;
  readonly options: ParseOptions;
}

/** A store path as such, or outputs of a derivation. */
export type DerivedPath =
  | { readonly kind: "opaque"; readonly path: string }
  | { readonly kind: "built"; readonly drvPath: string; readonly outputs: "all" | readonly string[] };

export interface BuildSuccess {
  readonly ok: true;
  readonly path: DerivedPath;
  /** Such as "built", "substituted" or "already-valid". */
  readonly status: string;
  /** The store path of each wanted output. Empty for an opaque path. */
  readonly outputs: Readonly<Record<string, string>>;
  /** Seconds since 1970; present when a builder ran. */
  readonly startTime?: number | undefined;
  readonly stopTime?: number | undefined;
}

export interface BuildFailure {
  readonly ok: false;
  readonly path: DerivedPath;
  /** Such as "permanent-failure", "dependency-failed", "timed-out" or "hash-mismatch". */
  readonly status: string;
  readonly error: ErrorReport;
  /** For "dependency-failed": what failed for reasons of its own. */
  readonly causes: readonly BuildFailure[];
}

export type BuildResult = BuildSuccess | BuildFailure;

export type ShellVariable =
  | { readonly type: "exported" | "var"; readonly value: string }
  | { readonly type: "array"; readonly value: readonly string[] }
  | { readonly type: "associative"; readonly value: Readonly<Record<string, string>> };

/** What `nix print-dev-env --json` prints. The `shellHook` has not been run. */
export interface ShellEnvironment {
  readonly variables: Readonly<Record<string, ShellVariable>>;
  readonly bashFunctions: Readonly<Record<string, string>>;
}

/**
 * A store, an evaluator and their settings. It never prints and never exits, and fails only with a `FirnError`.
 * Each call sees the files as they are then. What it added or built is safe from the collector until `close`.
 */
export interface Session {
  /** Checks an installable's syntax. Wherever an installable is wanted, a string is parsed with no options. */
  parse(text: string, options?: ParseOptions): Promise<Installable>;
  /** Evaluates, and writes the derivations to the store. */
  resolve(installable: Installable | string): Promise<DerivedPath[]>;
  /** As `nix eval --json`. */
  evaluate(installable: Installable | string): Promise<Json>;
  /** One result for each derived path, in order. A failed build is a result; a failed evaluation rejects. */
  build(targets: readonly (Installable | DerivedPath | string)[]): Promise<BuildResult[]>;
  /** Makes `link` point to a store path, and keeps that from the collector while the link exists. */
  addRoot(path: string, link: string): Promise<void>;
  /** One derivation as JSON, by default in version 3. */
  readDerivation(drvPath: string, version?: 1 | 2 | 3 | 4): Promise<Json>;
  /** As `nix derivation add`. Gives the `.drv` paths, inputs first. */
  addDerivations(json: Json): Promise<string[]>;
  /** The environment of `nix develop`. */
  shellEnvironment(installable: Installable | string): Promise<ShellEnvironment>;
  /** Returns the function that ends the subscription. */
  subscribe(listener: (event: FirnEvent) => void): () => void;
  /** Cancels what is still under way. */
  close(): Promise<void>;
}
