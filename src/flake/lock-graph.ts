import { toBytes } from "../base/bytes.ts";
import { FirnError } from "../base/errors.ts";
import { inputKey, relativePathOf } from "../fetch/input.ts";
import { type InputPath, inputPathKey, printInputPath } from "./input-path.ts";
import { type FlakeRef, flakeRefAttributes, type LockedRef, showFlakeRef } from "./reference.ts";

/** How one input is pinned. */
export interface Lock {
  /** As flake.nix asked for it. */
  readonly original: FlakeRef;
  readonly locked: LockedRef;
  readonly isFlake: boolean;
  /** For a relative path: the flake that it is relative to. */
  readonly parent?: InputPath | undefined;
}

/** A flake or other input, with its own inputs. The root of a lock file has no `lock`. */
export interface LockNode {
  readonly lock?: Lock;
  readonly inputs: Map<string, Edge>;
}

/** An input of its own, or one that is the same as another, named from the root. */
export type Edge = (LockNode & { readonly lock: Lock }) | { readonly follows: InputPath };

interface PlacedEdge {
  readonly path: InputPath;
  readonly edge: Edge;
}

/** Far beyond any real chain of inputs, and well within the stack. */
export const MAX_DEPTH = 500;

export function emptyLockFile(): LockNode {
  return { inputs: new Map() };
}

export function sortedInputs<T>(inputs: ReadonlyMap<string, T>): [string, T][] {
  return [...inputs].sort(([a], [b]) => (toBytes(a) < toBytes(b) ? -1 : 1));
}

/** Every input at any depth, in order. A node that is shared is entered once. */
function allInputs(root: LockNode): PlacedEdge[] {
  const entered = new Set<LockNode>();
  const below = (node: LockNode, prefix: InputPath): PlacedEdge[] => {
    if (entered.has(node)) return [];
    entered.add(node);
    return sortedInputs(node.inputs).flatMap(([name, edge]) => {
      const path = [...prefix, name];
      return [{ path, edge }, ...("follows" in edge ? [] : below(edge, path))];
    });
  };
  return below(root, []);
}

/** What every input that has a tree of its own is locked to. */
export function lockedInputs(root: LockNode): LockedRef[] {
  const refs = allInputs(root).flatMap(({ edge }) => ("follows" in edge ? [] : edge.lock.locked));
  return refs.filter(({ input }) => relativePathOf(input) === undefined);
}

/** The node that a path leads to, through any `follows`. */
export function findInput(root: LockNode, path: InputPath): LockNode | undefined {
  const found = new Map<string, LockNode | undefined>();
  const pending = new Map<string, InputPath>();
  const find = (wanted: InputPath): LockNode | undefined => {
    const key = inputPathKey(wanted);
    if (found.has(key)) return found.get(key);
    if (pending.has(key)) {
      const cycle = [...pending.values(), wanted].slice([...pending.keys()].indexOf(key));
      throw new FirnError(`follow cycle detected: [${cycle.map(printInputPath).join(" -> ")}]`);
    }
    if (pending.set(key, wanted).size > MAX_DEPTH) {
      throw new FirnError(`input '${printInputPath(path)}' leads through more than ${MAX_DEPTH} 'follows'`);
    }
    let node: LockNode | undefined = root;
    for (const name of wanted) {
      const edge: Edge | undefined = node?.inputs.get(name);
      node = edge && "follows" in edge ? find(edge.follows) : edge;
    }
    pending.delete(key);
    found.set(key, node);
    return node;
  };
  return find(path);
}

export function checkFollows(root: LockNode): void {
  for (const { path, edge } of allInputs(root)) {
    if (!("follows" in edge) || findInput(root, edge.follows)) continue;
    throw new FirnError(
      `input '${printInputPath(path)}' follows a non-existent input '${printInputPath(edge.follows)}'`,
    );
  }
}

export function isSameRef(a: FlakeRef, b: FlakeRef): boolean {
  return inputKey(flakeRefAttributes(a)) === inputKey(flakeRefAttributes(b));
}

/** One item for each input that was added, removed or moved. */
export function describeChanges(before: LockNode, after: LockNode): string {
  const byPath = (root: LockNode): Map<string, PlacedEdge> =>
    new Map(allInputs(root).map((input) => [inputPathKey(input.path), input]));
  const [old, current] = [byPath(before), byPath(after)];
  const changes = sortedInputs(new Map([...old, ...current])).flatMap(([key, { path, edge }]) => {
    const name = printInputPath(path);
    const previous = old.get(key)?.edge;
    if (!previous) return `• Added input '${name}':\n    ${describeEdge(edge)}`;
    if (!current.has(key)) return `• Removed input '${name}'`;
    if (isSameEdge(previous, edge)) return [];
    return `• Updated input '${name}':\n    ${describeEdge(previous)}\n  → ${describeEdge(edge)}`;
  });
  return changes.join("\n");
}

function isSameEdge(a: Edge, b: Edge): boolean {
  if ("follows" in a) return "follows" in b && inputPathKey(a.follows) === inputPathKey(b.follows);
  return !("follows" in b) && isSameRef(a.lock.locked, b.lock.locked);
}

function describeEdge(edge: Edge): string {
  if ("follows" in edge) return `follows '${printInputPath(edge.follows)}'`;
  const { locked } = edge.lock;
  const date = new Date((locked.input.lastModified ?? Number.NaN) * 1000).toJSON();
  return `'${showFlakeRef(locked)}'${date ? ` (${date.slice(0, 10)})` : ""}`;
}
