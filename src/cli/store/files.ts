import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { posix, resolve } from "node:path";
import { type Bytes, encodeText, toBytes } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { FirnError, usageError } from "../../base/errors.ts";
import { paced } from "../../base/pace.ts";
import { type SourceTree, TREE_ROOT } from "../../base/source-tree.ts";
import type { ByteStream } from "../../base/streams.ts";
import { treeAt } from "../../store/add-tree.ts";
import { isTerminal } from "../../ui/terminal.ts";

const CHUNK_SIZE = 1 << 18;

/** The tree that an argument names. A link at its end is not followed. */
export function treeOfArgument(context: Context, argument: string): SourceTree {
  const path = resolve(context.cwd, argument);
  const tree = treeAt(context, path);
  if (!tree.stat(TREE_ROOT)) throw new FirnError(`path '${path}' does not exist`, { kind: "not-found" });
  return tree;
}

/** The contents of the file that an argument names, which may be a link or a pipe. */
export function fileOfArgument({ cwd, signal }: Context, argument: string): ByteStream {
  function* chunks(): Iterable<Uint8Array> {
    const path = resolve(cwd, argument);
    const fd = openSync(encodeText(path), "r");
    try {
      if (fstatSync(fd).isDirectory()) throw new FirnError(`cannot read '${path}': Is a directory`);
      for (;;) {
        const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
        const length = readSync(fd, chunk);
        if (length === 0) return;
        yield chunk.subarray(0, length);
      }
    } finally {
      closeSync(fd);
    }
  }
  return paced(chunks(), signal);
}

/** A path inside an archive or a store object, however the user spelled it. */
export function innerPath(text: string): Bytes {
  return toBytes(posix.resolve("/", text).replace(/\/$/, ""));
}

export function refuseTerminal(): void {
  if (isTerminal(1)) throw usageError("refusing to write NAR to a terminal");
}
