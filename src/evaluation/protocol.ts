import type { Bytes } from "../base/bytes.ts";
import { type ErrorReport, FirnError, reportOf } from "../base/errors.ts";
import type { Level } from "../base/events.ts";
import type { SettingOverrides } from "../base/settings/settings.ts";
import type { TreeSpec } from "../fetch/tree.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { TextFile } from "../store/store.ts";
import type { Observation } from "./cache/observation.ts";
import type { Cursor } from "./cursor.ts";

// Queries and service calls nest strictly, like function calls, so no message needs an id.

export interface StoreLocation {
  readonly storeDir: string;
  /** Undefined when the store's files are not on this machine. */
  readonly realStoreDir: string | undefined;
}

/** It says nothing of the store, so that a thread can start while that is being opened. */
export interface ThreadSetup {
  readonly home: string;
  /** The folder for compiled Nix files. */
  readonly codeCache: string;
  readonly settings: SettingOverrides;
  /** Each is `path` or `prefix=path`. */
  readonly lookupPath: readonly string[];
  readonly readOnly: boolean;
  /** Whether to note what evaluation observes, for the cache. */
  readonly observe: boolean;
  /** Whether to stop at errors and breakpoints. */
  readonly debug: boolean;
}

export interface Question {
  readonly cursor: Cursor;
  readonly query: string;
  readonly params: unknown;
}

export interface Answer {
  /** `{ result }` */
  readonly json: string;
  /** The store paths that evaluation added and that the answer relies on. */
  readonly stored: readonly StorePath[];
}

export interface LogLine {
  readonly level: Level;
  readonly text: string;
}

/** A file or folder that the main thread reads for itself. */
export interface FileSource {
  /** The fetched tree that `path` is in; otherwise it is a path on disk. */
  readonly tree?: TreeSpec | undefined;
  readonly path: Bytes;
  /** The only paths below it that count. */
  readonly kept?: readonly Bytes[] | undefined;
}

export interface FileCopy {
  readonly path: StorePath;
  readonly method: "nar" | "flat";
  readonly references: readonly StorePath[];
  /** Small data comes along; the rest is read again, and only if the store lacks the path. */
  readonly data: Bytes | FileSource;
}

export interface Writes {
  readonly copies: FileCopy[];
  readonly texts: TextFile[];
}

export type Outcome<T> = { readonly value: T } | { readonly error: ErrorReport };

export type ToThread =
  | { readonly type: "question"; readonly question: Question }
  | { readonly type: "reply"; readonly outcome: Outcome<unknown> };

export type FromThread =
  | { readonly type: "answer"; readonly outcome: Outcome<Answer> }
  | { readonly type: "observed"; readonly observations: readonly Observation[] }
  | { readonly type: "call"; readonly service: string; readonly params: unknown }
  | { readonly type: "write"; readonly writes: Writes }
  | ({ readonly type: "log" } & LogLine);

export function unwrap<T>(outcome: Outcome<T>): T {
  if ("error" in outcome) throw new FirnError(outcome.error.message, outcome.error);
  return outcome.value;
}

export async function outcomeOf<T>(work: () => Promise<T>): Promise<Outcome<T>> {
  try {
    return { value: await work() };
  } catch (error) {
    return { error: reportOf(error) };
  }
}
