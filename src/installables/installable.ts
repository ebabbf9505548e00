import type { Arguments, Cursor } from "../evaluation/cursor.ts";
import type { LockOptions } from "../flake/lock.ts";
import type { FlakeRef } from "../flake/reference.ts";
import { printFlakeRef } from "../flake/reference.ts";
import { type DerivedPath, type OutputsSpec, printDerivedPath } from "../formats/derived-path.ts";

/** Something that a user can name on the command line and that resolves to `DerivedPath`s. */
export type Installable = PathInstallable | ExpressionInstallable | FlakeInstallable;

export interface PathInstallable {
  readonly kind: "path";
  readonly path: DerivedPath;
}

/** An attribute of `--file` or `--expr`. */
export interface ExpressionInstallable {
  readonly kind: "expression";
  readonly source: Cursor;
  readonly attributePath: string;
  readonly args: Arguments;
  /** What followed `^`. */
  readonly outputs?: OutputsSpec | undefined;
}

export interface FlakeInstallable {
  readonly kind: "flake";
  readonly ref: FlakeRef;
  /** What followed `#`. */
  readonly fragment: string;
  /** The attribute paths to try, in order. */
  readonly candidates: readonly string[];
  readonly outputs?: OutputsSpec | undefined;
  readonly lockOptions: LockOptions;
}

/** Where a command looks in a flake's outputs. */
export interface FlakeSearch {
  /** Tried when no attribute is named. */
  readonly defaults: readonly string[];
  /** Each ends with a dot, and is tried before the attribute that is named. */
  readonly prefixes: readonly string[];
}

export function packageSearch(system: string): FlakeSearch {
  return {
    defaults: [`packages.${system}.default`, `defaultPackage.${system}`],
    prefixes: [`packages.${system}.`, `legacyPackages.${system}.`],
  };
}

/** A fragment that starts with a dot is the whole attribute path. */
export function flakeInstallable(
  ref: FlakeRef,
  fragment: string,
  { defaults, prefixes }: FlakeSearch,
  lockOptions: LockOptions = {},
  outputs?: OutputsSpec,
): FlakeInstallable {
  const named = fragment.startsWith(".") ? [fragment.slice(1)] : [...prefixes, ""].map((prefix) => prefix + fragment);
  return { kind: "flake", ref, fragment, candidates: fragment === "" ? defaults : named, lockOptions, outputs };
}

/** How messages name it. */
export function describeInstallable(installable: Installable): string {
  switch (installable.kind) {
    case "path":
      return printDerivedPath(installable.path);
    case "flake":
      return `${printFlakeRef(installable.ref)}#${installable.fragment || installable.candidates[0]}`;
    case "expression": {
      const { root } = installable.source;
      return installable.attributePath || (root.kind === "file" ? root.file : "«expression»");
    }
  }
}
