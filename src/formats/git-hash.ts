import { type Bytes, bufferOf } from "../base/bytes.ts";
import { childPath, type SourceTree, TREE_ROOT } from "../base/source-tree.ts";
import { digestOf, type Hash, type HashAlgorithm } from "./hash.ts";
import { Hasher } from "./hashing.ts";
import { statusOf, unsupportedType } from "./nar/dump.ts";

/** The name that Git gives the tree, or the blob if it is a single file or link. */
export function gitHash(tree: SourceTree, algorithm: HashAlgorithm): Hash {
  return gitObject(tree, TREE_ROOT, algorithm).hash;
}

function gitObject(tree: SourceTree, path: Bytes, algorithm: HashAlgorithm): { mode: string; hash: Hash } {
  const hashAs = (kind: string, size: number, pieces: Iterable<Uint8Array>): Hash => {
    const hasher = new Hasher(algorithm).update(Buffer.from(`${kind} ${size}\0`));
    for (const piece of pieces) hasher.update(piece);
    return hasher.finish();
  };

  const { type, executable, size } = statusOf(tree, path);
  if (type === "unknown") throw unsupportedType(path);
  if (type === "regular")
    return { mode: executable ? "100755" : "100644", hash: hashAs("blob", size, tree.readChunks(path)) };
  if (type === "symlink") {
    const target = bufferOf(tree.readLink(path));
    return { mode: "120000", hash: hashAs("blob", target.length, [target]) };
  }

  // Git sorts a directory as if its name ended in a slash.
  const entries = tree
    .readDirectory(path)
    .map(({ name, type }) => ({ name, key: type === "directory" ? `${name}/` : name }))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  const body = Buffer.concat(
    entries.flatMap(({ name }) => {
      const { mode, hash } = gitObject(tree, childPath(path, name), algorithm);
      return [bufferOf(`${mode} ${name}\0` as Bytes), digestOf(hash)];
    }),
  );
  return { mode: "40000", hash: hashAs("tree", body.length, [body]) };
}
