import type { Bytes } from "../../base/bytes.ts";

/** One thing in a sandbox's file system. `at` is its path as the builder sees it. */
export type SandboxEntry =
  /** A file or directory of the host. A link is copied. */
  | { readonly kind: "host"; readonly at: string; readonly from: string; readonly readOnly?: boolean }
  | { readonly kind: "file"; readonly at: string; readonly text: string }
  | { readonly kind: "link"; readonly at: string; readonly to: string }
  | { readonly kind: "mount"; readonly at: string; readonly type: string; readonly options: string };

export interface Sandbox {
  /** An empty directory, on which the sandbox's root is put together. */
  readonly scaffold: string;
  /** Parents come before what is inside them. */
  readonly entries: readonly SandboxEntry[];
  readonly network: boolean;
}

export interface Identity {
  readonly uid: number;
  readonly gid: number;
  readonly groups: readonly number[];
}

/** A builder to run. */
export interface Launch {
  readonly program: Bytes;
  /** The first is the program's name for itself. */
  readonly args: readonly Bytes[];
  /** Each is `name=value`. */
  readonly env: readonly Bytes[];
  readonly directory: string;
  /** Without one it runs as the user that Firn runs as. */
  readonly user: Identity | undefined;
  readonly sandbox: Sandbox | undefined;
  readonly mustDropGroups: boolean;
  readonly filterSyscalls: boolean;
  readonly allowNewPrivileges: boolean;
  /** For `personality(2)`. */
  readonly personality: number;
}

/** Who every builder is inside its sandbox. */
export const SANDBOX_USER = { uid: 1000, gid: 100 };

/** From Firn to the launcher, one JSON document to a line. */
export type Request =
  | { readonly type: "launch"; readonly id: number; readonly launch: Launch }
  /** Tries out the namespaces that a sandbox needs, and ends like a builder. */
  | { readonly type: "probe"; readonly id: number; readonly privileged: boolean }
  | { readonly type: "kill"; readonly id: number };

export type Ending =
  | { readonly kind: "exited"; readonly code: number }
  | { readonly kind: "killed"; readonly signal: number }
  /** The builder never ran. */
  | { readonly kind: "not-started"; readonly reason: string };

export type Reply =
  | { readonly type: "output"; readonly id: number; readonly data: Bytes }
  /** Sent once the builder and every process that it started are gone. */
  | { readonly type: "ended"; readonly id: number; readonly ending: Ending };
