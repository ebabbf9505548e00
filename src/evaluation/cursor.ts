import type { FlakeGraph } from "./fetching/flake-graph.ts";

/**
 * Says how to reach a value, as plain data. Values never leave the evaluator's thread; the rest of Firn
 * holds cursors and asks queries of them. Making one evaluates nothing.
 */
export interface Cursor {
  readonly root: Root;
  readonly steps: readonly Step[];
}

export type Root =
  /** `file` is a path, a `<lookup>`, a tarball's URL, or starts with `flake:` or `channel:`. */
  | { readonly kind: "file"; readonly file: string; readonly baseDir: string }
  | { readonly kind: "expression"; readonly text: string; readonly baseDir: string; readonly stdin?: boolean }
  /** What was typed into `nix repl`, which sees the variables defined there. Bindings give a set. */
  | {
      readonly kind: "prompt";
      readonly text: string;
      readonly cwd: string;
      readonly form: "expression" | "bindings";
    }
  /** The outputs of a locked flake. */
  | { readonly kind: "flake"; readonly graph: FlakeGraph }
  | { readonly kind: "string"; readonly text: string }
  | { readonly kind: "set"; readonly attributes: Arguments };

export type Step =
  /** An attribute that must exist. */
  | { readonly kind: "attribute"; readonly name: string }
  /** An attribute path as `-A` takes it: numbers index lists, and functions on the way are called with `args`. */
  | { readonly kind: "select"; readonly path: string; readonly args: Arguments }
  /** Calls the value with those of `args` that it names, if it is a function that takes a set. */
  | { readonly kind: "auto-call"; readonly args: Arguments }
  | { readonly kind: "call"; readonly argument: Cursor };

/** What `--arg` and its kin give. */
export type Arguments = Readonly<Record<string, Cursor>>;

export function cursorAt(root: Root): Cursor {
  return { root, steps: [] };
}

export function fileCursor(file: string, baseDir: string): Cursor {
  return cursorAt({ kind: "file", file, baseDir });
}

export function expressionCursor(text: string, baseDir: string): Cursor {
  return cursorAt({ kind: "expression", text, baseDir });
}

export function stringCursor(text: string): Cursor {
  return cursorAt({ kind: "string", text });
}

export function step(cursor: Cursor, ...steps: Step[]): Cursor {
  return { root: cursor.root, steps: [...cursor.steps, ...steps] };
}

export function attribute(cursor: Cursor, ...names: string[]): Cursor {
  return step(cursor, ...names.map((name): Step => ({ kind: "attribute", name })));
}

export function select(cursor: Cursor, path: string, args: Arguments = {}): Cursor {
  return path === "" ? cursor : step(cursor, { kind: "select", path, args });
}

/** For a query that needs no value. */
export const NOWHERE = stringCursor("");
