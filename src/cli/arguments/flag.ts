import type { ExperimentalFeature } from "../../base/settings/features.ts";

/** What a shell offers for a value: a kind of thing, or a fixed list of words. */
export type Completion =
  "file" | "directory" | "installable" | "attribute" | "flake" | "flake-input" | "setting" | readonly string[];

export interface FlagNotes {
  readonly description: string;
  /** Left out of help, manual and completion. */
  readonly hidden?: boolean;
  /** What to use instead. Using the flag warns. */
  readonly deprecated?: string;
  /** Why the flag has no effect in Firn. Using it warns. */
  readonly ignored?: string;
  /** It acts only beside one of these flags. Using it alone warns. */
  readonly needs?: readonly string[];
  /** It has no effect beside any of these flags. Using both warns. */
  readonly mootWith?: readonly string[];
  readonly feature?: ExperimentalFeature;
}

/** What holds of shared flags in one command alone. A key lists flags, as in "--arg,--argstr". */
export type FlagAmendments = Readonly<Record<string, Partial<FlagNotes>>>;

export interface Flag extends FlagNotes {
  /** Every spelling, such as `-o` and `--out-link`. */
  readonly names: readonly string[];
  /** One for each value that follows the flag. */
  readonly labels: readonly string[];
  /** One for each value. */
  readonly complete?: readonly (Completion | undefined)[];
  /** Takes all the remaining arguments. */
  readonly greedy?: boolean;
  /** The heading that help lists it under, if it is not the command's own. */
  readonly section?: string;
}

/** An argument that is no flag. */
export interface Operand {
  readonly name: string;
  readonly least: number;
  readonly most: number;
  readonly complete?: Completion | undefined;
}

/** What a command accepts. */
export interface Syntax {
  readonly flags: readonly Flag[];
  readonly operands: readonly Operand[];
}
