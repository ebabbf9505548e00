import fc from "fast-check";
import type { Bytes } from "../../src/base/bytes.ts";
import type { SourceTree } from "../../src/base/source-tree.ts";

export type Node = { contents: string; executable?: boolean } | { target: string } | { entries: Record<string, Node> };

export const file = (contents: string, executable = false): Node => ({ contents, executable });
export const directory = (entries: Record<string, Node>): Node => ({ entries });

/** A tree held in memory. Its strings are bytes. */
export function memoryTree(root: Node): SourceTree {
  const at = (path: string): any =>
    path
      .split("/")
      .slice(1)
      .reduce((node: any, name) => node?.entries?.[name], root);
  const typeOf = (node: Node) => ("entries" in node ? "directory" : "target" in node ? "symlink" : "regular");
  const readFile = (path: string) => Buffer.from(at(path).contents, "latin1");
  return {
    stat: (path) =>
      at(path) && { type: typeOf(at(path)), executable: !!at(path).executable, size: at(path).contents?.length ?? 0 },
    readDirectory: (path) =>
      Object.keys(at(path).entries)
        .sort()
        .map((name) => ({ name: name as Bytes, type: typeOf(at(path).entries[name]) })),
    readFile,
    readChunks: (path) => [readFile(path)],
    readLink: (path) => at(path).target,
  };
}

export const anyBytes = (constraints?: fc.IntArrayConstraints) =>
  fc.uint8Array(constraints).map((data) => Buffer.from(data).toString("latin1") as Bytes);

const anyName = anyBytes({ min: 1, minLength: 1, maxLength: 12 }).filter((name) => !/^\.\.?$|\//.test(name));

export const anyTree = fc.letrec<{ node: Node }>((tie) => ({
  node: fc.oneof(
    { maxDepth: 3 },
    fc.record({ contents: anyBytes({ maxLength: 40 }), executable: fc.boolean() }),
    fc.record({ target: anyBytes({ min: 1, minLength: 1 }) }),
    { weight: 3, arbitrary: fc.record({ entries: fc.dictionary(anyName, tie("node"), { maxKeys: 4 }) }) },
  ),
})).node;

/** Damages data in a few places: overwrites a byte, drops a stretch, repeats one, or cuts off the rest. */
export const anyDamage = fc.array(fc.tuple(fc.nat(3), fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 }).map(
  (edits) => (original: Buffer) =>
    edits.reduce((data, [kind, place, byte]) => {
      const at = place % (data.length + 1);
      const rest = [data.subarray(at + 1), data.subarray(at + byte), data.subarray(Math.max(0, at - byte))][kind];
      return Buffer.concat([data.subarray(0, at), Buffer.from(kind === 0 ? [byte] : []), rest ?? Buffer.of()]);
    }, original),
);
