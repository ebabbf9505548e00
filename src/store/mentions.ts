import { type Bytes, bytesOf, toText } from "../base/bytes.ts";
import type { ByteStream } from "../base/streams.ts";
import { parseNar } from "../formats/nar/parse.ts";
import { HASH_PART_LENGTH, hashPartOf, type StorePath } from "../formats/store-path.ts";

/** The first place where one file of an object names another object. */
export interface Mention {
  readonly path: StorePath;
  /** Relative to the object; "/" if the object is that file. */
  readonly file: string;
  readonly isLink: boolean;
  /** What stands before and after the hash part. */
  readonly before: string;
  readonly after: string;
}

const MARGIN = 32;

/** Finds the files that give an object its references to `paths`. */
export async function findMentions(nar: ByteStream, paths: readonly StorePath[]): Promise<Mention[]> {
  const mentions: Mention[] = [];
  const folders: Bytes[] = [];
  let file = "";
  let sought: readonly StorePath[] = [];
  let window = "";

  const start = (name: Bytes): void => {
    file = toText([...folders.slice(1), name].join("/") as Bytes) || "/";
    sought = paths;
    window = "";
  };
  const search = (complete: boolean, isLink = false): void => {
    const margin = isLink ? window.length : MARGIN;
    sought = sought.filter((path) => {
      const at = window.indexOf(hashPartOf(path));
      const end = at + HASH_PART_LENGTH;
      if (at < 0 || (!complete && end + MARGIN > window.length)) return true;
      const [before, after] = [window.slice(Math.max(0, at - margin), at), window.slice(end, end + margin)];
      mentions.push({ path, file, isLink, before: printable(before), after: printable(after) });
      return false;
    });
  };

  await parseNar(nar, {
    directory: (name) => folders.push(name),
    endDirectory: () => folders.pop(),
    file: start,
    contents(piece) {
      window = window.slice(-(HASH_PART_LENGTH + 2 * MARGIN)) + bytesOf(piece);
      search(false);
    },
    endFile: () => search(true),
    symlink(name, target) {
      start(name);
      window = target;
      search(true, true);
    },
  });
  return mentions;
}

function printable(bytes: string): string {
  return bytes.replace(/[^ -~]/g, ".");
}
