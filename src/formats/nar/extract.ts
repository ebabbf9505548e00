import type { Bytes } from "../../base/bytes.ts";
import type { ByteStream } from "../../base/streams.ts";
import { NarParser, type NarVisitor } from "./parse.ts";

/** The contents of one regular file in an archive. Throws what `missing` gives if there is none at `path`. */
export async function* extractFile(nar: ByteStream, path: Bytes, missing: () => Error): ByteStream {
  const folders: string[] = [];
  const pieces: Buffer[] = [];
  let inside = false;
  let found = false;
  const visitor: NarVisitor = {
    directory: (name) => folders.push(name),
    endDirectory: () => folders.pop(),
    contents: (piece) => inside && pieces.push(piece),
    file(name) {
      inside = [...folders, name].join("/") === path;
      found ||= inside;
    },
  };
  // Reads on to the end, so that a source that checks the whole archive gets to do so.
  const parser = new NarParser(visitor);
  for await (const piece of nar) {
    parser.writeAll(piece);
    yield* pieces.splice(0);
  }
  parser.end();
  if (!found) throw missing();
}
