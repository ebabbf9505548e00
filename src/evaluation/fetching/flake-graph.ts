import type { Input } from "../../fetch/input.ts";

/**
 * A locked flake as plain data, by the keys of its lock file; the flake itself is `root`. It is part of the key of
 * every cached result, so a tree that the user edits appears only by where it is.
 */
export type FlakeGraph = Readonly<Record<string, FlakeNode>>;

export interface FlakeNode {
  readonly input: Input;
  /** Its place in the input's tree; empty for the root. */
  readonly dir: string;
  readonly isFlake: boolean;
  /** The key of each input, with every `follows` resolved. */
  readonly inputs: Readonly<Record<string, string>>;
  /** Its lock file has changes that were not saved, so it is no longer the revision that it came from. */
  readonly hideRevision: boolean;
}
