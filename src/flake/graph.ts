import { FirnError } from "../base/errors.ts";
import type { FlakeGraph, FlakeNode } from "../evaluation/fetching/flake-graph.ts";
import { relativePathOf } from "../fetch/input.ts";
import type { Place } from "./load.ts";
import { nodeKeys } from "./lock-file.ts";
import { findInput, type LockNode } from "./lock-graph.ts";

/**
 * What the evaluator needs in order to call a flake. `places` says where newly locked inputs were found. Unless the
 * lock file was saved, one that the user edits is read where it is, like the flake itself.
 */
export function graphOf(
  top: Place,
  lockFile: LockNode,
  places: ReadonlyMap<LockNode, Place>,
  { saved, unsaved }: { readonly saved: boolean; readonly unsaved: boolean },
): FlakeGraph {
  const keys = nodeKeys(lockFile);
  const sourceOf = (node: LockNode, depth = 0): Pick<FlakeNode, "input" | "dir"> => {
    if (!node.lock) return { input: top.fetched.input, dir: top.dir };
    const { locked, parent = [] } = node.lock;
    const found = places.get(node);
    const relative = relativePathOf(locked.input);
    if (relative === undefined)
      return found && !saved && !found.fetched.tree.narHash ? { ...locked, input: found.fetched.input } : locked;
    const owner = depth < keys.size && findInput(lockFile, parent);
    if (!owner) throw new FirnError(`the lock file does not say what the path '${relative}' is relative to`);
    const { input, dir } = sourceOf(owner, depth + 1);
    // Nix joins a path from a lock file as it is written, and that text can reach a derivation.
    return { input, dir: found?.dir ?? [dir, relative].filter(Boolean).join("/") };
  };

  const nodes = [...keys].map(([node, key]): [string, FlakeNode] => {
    const targets = [...node.inputs].map(([name, edge]) => {
      return [name, keys.get("follows" in edge ? findInput(lockFile, edge.follows)! : edge)];
    });
    const hideRevision = unsaved && !node.lock;
    return [
      key,
      { ...sourceOf(node), isFlake: node.lock?.isFlake ?? true, inputs: Object.fromEntries(targets), hideRevision },
    ];
  });
  return Object.fromEntries(nodes);
}
