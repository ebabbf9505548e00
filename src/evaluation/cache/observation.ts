import { hash } from "node:crypto";
import type { Bytes } from "../../base/bytes.ts";
import type { DirectoryEntry, FileStatus } from "../../base/source-tree.ts";
import type { TreeSpec } from "../../fetch/tree.ts";

/** One thing that an evaluation learned from outside. Its result holds for as long as all of them do. */
export type Observation = FileObservation | TreeObservation | ServiceObservation | Unrepeatable;

export type Aspect = "type" | "executable" | "listing" | "link" | "contents";

export interface FileObservation {
  readonly kind: "file";
  /** The `TreeObservation` that `path` is relative to, counting from 0. Without it, the path is on disk. */
  readonly tree?: number | undefined;
  readonly path: Bytes;
  readonly aspect: Aspect;
  readonly seen: string;
  /** For contents: while the file has this stamp, it need not be read. */
  stamp?: string | undefined;
}

/** Says nothing by itself: it names a fetched tree for the observations after it. */
export interface TreeObservation {
  readonly kind: "tree";
  readonly spec: TreeSpec;
}

/** What the main thread answered: a variable, a fetch, a revision, a fact about the store. */
export interface ServiceObservation {
  readonly kind: "service";
  readonly service: string;
  readonly params: unknown;
  readonly seen: string;
}

/** The clock, a pipe, a program's output. */
export interface Unrepeatable {
  readonly kind: "unrepeatable";
  readonly what: string;
}

export const FINGERPRINT = { algorithm: "sha256", encoding: "base64" } as const;

export function fingerprint(data: string | Uint8Array): string {
  return hash(FINGERPRINT.algorithm, data, FINGERPRINT.encoding);
}

export function seenType(status: FileStatus | undefined): string {
  return status?.type ?? "absent";
}

export function seenExecutable(status: FileStatus | undefined): string {
  return String(status?.executable);
}

export function seenListing(entries: readonly DirectoryEntry[]): string {
  return fingerprint(entries.map(({ name, type }) => `${name}/${type}`).join("/"));
}

export function seenReply(reply: unknown): string {
  return fingerprint(JSON.stringify([reply]));
}
