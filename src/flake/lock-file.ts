import * as t from "typanion";
import type { Context } from "../base/context.ts";
import { decodeUserFile } from "../base/decode.ts";
import { formatError, messageOf } from "../base/errors.ts";
import { isAttributes } from "../fetch/attributes-schema.ts";
import { inputKey, isLocked, relativePathOf } from "../fetch/input.ts";
import { type ExactJson, printExactJson } from "../formats/exact-json.ts";
import { isTable } from "../formats/json-table.ts";
import { type Edge, type Lock, type LockNode, MAX_DEPTH, sortedInputs } from "./lock-graph.ts";
import { flakeRefAttributes, flakeRefFromAttributes, type LockedRef, showFlakeRef } from "./reference.ts";

type Reader = Pick<Context, "events" | "settings">;

const OLDEST_VERSION = 5;
const VERSION = 7;

const isPath = t.isArray(t.isString());
const isNode = t.isPartial({
  inputs: t.isOptional(isTable(t.isOneOf([t.isString(), isPath]))),
  original: t.isOptional(isAttributes),
  locked: t.isOptional(isAttributes),
  /** Version 5 keeps part of `locked` here. */
  info: t.isOptional(isAttributes),
  flake: t.isOptional(t.isBoolean()),
  parent: t.isOptional(isPath),
});
const isLockFile = t.isPartial({ root: t.isString(), nodes: isTable(isNode) });

/** Returns the root. */
export function parseLockFile(reader: Reader, data: Uint8Array, name: string): LockNode {
  const json = readDocument(data, name);
  const nodes = new Map<string, Edge>();
  const entry = (key: string): t.InferType<typeof isNode> => {
    if (Object.hasOwn(json.nodes, key)) return json.nodes[key]!;
    throw formatError(`lock file references missing node '${key}'`);
  };
  const inputsOf = (key: string, above: readonly string[]): Map<string, Edge> => {
    const chain = [...above, key];
    if (above.includes(key)) throw formatError(`lock file contains a cycle of inputs: ${chain.join(" -> ")}`);
    if (chain.length > MAX_DEPTH) throw formatError(`the inputs in '${name}' are nested more than ${MAX_DEPTH} deep`);
    const edgeTo = (target: string | string[]): Edge => {
      if (typeof target !== "string") return { follows: target };
      if (!nodes.has(target))
        nodes.set(target, { inputs: inputsOf(target, chain), lock: readLock(reader, entry(target)) });
      return nodes.get(target)!;
    };
    return new Map(Object.entries(entry(key).inputs ?? {}).map(([input, target]) => [input, edgeTo(target)]));
  };
  return { inputs: inputsOf(json.root, []) };
}

/** Each node is named after the first input that leads to it, with `_2`, `_3`, ... where that name is taken. */
export function nodeKeys(root: LockNode): Map<LockNode, string> {
  const keys = new Map<LockNode, string>();
  const taken = new Set<string>();
  const counts = new Map<string, number>();
  const visit = (node: LockNode, name: string): void => {
    if (keys.has(node)) return;
    let key = name;
    while (taken.has(key)) {
      counts.set(name, (counts.get(name) ?? 1) + 1);
      key = `${name}_${counts.get(name)}`;
    }
    keys.set(node, key);
    taken.add(key);
    for (const [input, edge] of sortedInputs(node.inputs)) if (!("follows" in edge)) visit(edge, input);
  };
  visit(root, "root");
  return keys;
}

export function lockFileJson(root: LockNode): ExactJson {
  const keys = nodeKeys(root);
  const nodes = [...keys].map(([{ inputs, lock }, key]) => {
    const targets = [...inputs].map(([name, edge]) => [name, "follows" in edge ? edge.follows : keys.get(edge)]);
    const pin = lock && {
      original: flakeRefAttributes(lock.original),
      locked: flakeRefAttributes(lock.locked),
      flake: lock.isFlake ? undefined : false,
      parent: lock.parent,
    };
    return [key, { inputs: inputs.size > 0 ? Object.fromEntries(targets) : undefined, ...pin }];
  });
  return { nodes: Object.fromEntries(nodes), root: "root", version: VERSION };
}

export function printLockFile(root: LockNode): string {
  return `${printExactJson(lockFileJson(root), true)}\n`;
}

function readDocument(data: Uint8Array, name: string): t.InferType<typeof isLockFile> {
  const text = decodeUserFile(data, name);
  const hint = "Restore it from version control, or delete it to lock every input anew.";
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw formatError(`Could not parse '${name}': ${text.trim() === "" ? "it is empty" : messageOf(error)}`, { hint });
  }
  const { version = 0 } = Object(json);
  if (!(version >= OLDEST_VERSION && version <= VERSION)) {
    throw formatError(`lock file '${name}' has unsupported version ${JSON.stringify(version)}`);
  }
  const errors: string[] = [];
  if (isLockFile(json, { errors })) return json;
  throw formatError(`'${name}' is not a lock file: ${errors[0]}`, { hint });
}

function readLock({ events, settings }: Reader, node: t.InferType<typeof isNode>): Lock {
  const { original, locked: pinned, info, flake = true, parent } = node;
  if (!original || !pinned) throw formatError(`attribute '${pinned ? "original" : "locked"}' missing in lock file`);
  const locked = flakeRefFromAttributes({ ...pinned, ...info, __final: true }) as LockedRef;
  if (!isLocked(locked.input, settings) && relativePathOf(locked.input) === undefined) {
    if (locked.input.narHash === undefined)
      throw formatError(`Lock file contains unlocked input '${inputKey(pinned)}'.`);
    events.warnOnce(
      `Lock file entry '${showFlakeRef(locked)}' is unlocked (e.g. lacks a Git revision) but is checked by NAR hash. ` +
        "It works only for as long as this machine's store has it.",
    );
  }
  return { original: flakeRefFromAttributes(original), locked, isFlake: flake, parent };
}
