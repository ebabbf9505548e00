import { existsSync, readdirSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { FirnError } from "../base/errors.ts";
import type { ByteStream } from "../base/streams.ts";
import type { Hash } from "../formats/hash.ts";
import { type Input, inputFromUrl, omit } from "./input.ts";
import { revalidate } from "./revalidate.ts";
import { type FetchHost, type Found, showInput, unchanging } from "./scheme.ts";
import { parseUrl, pathOfUrl } from "./url.ts";

export interface Unpacked {
  readonly narHash: Hash;
  /** The latest time of any entry. */
  readonly lastModified: number;
}

export async function fetchTarball(host: FetchHost, input: Input): Promise<Found> {
  const url = input.url!;
  if (url.startsWith("file:")) checkLocalArchive(url);
  const { value, immutableUrl } = await revalidate<Unpacked>(host, {
    kind: "tarball",
    url,
    receive: (body) => unpackIntoCache(host, input, body),
    isAvailable: ({ narHash }) => host.trees.find(narHash) !== undefined,
  });
  const locked = immutableUrl === undefined ? input : omit(inputFromUrl(parseUrl(immutableUrl)), "narHash");
  if (locked.type !== "tarball") {
    throw new FirnError("tarball 'Link' headers that redirect to non-tarball URLs are not supported");
  }
  const { narHash, lastModified } = value;
  return {
    tree: unchanging(host.trees.find(narHash)!, input),
    attributes: { ...(lastModified > 0 && { lastModified }), ...locked },
  };
}

/** An archive that holds nothing but one directory stands for that directory. */
export async function unpackIntoCache(
  { context, trees }: FetchHost,
  input: Input,
  data: ByteStream,
): Promise<Unpacked> {
  const { unpackArchive } = await import("../base/archive/unpack.ts");
  let lastModified = 0;
  const unpack = async (folder: string): Promise<string> => {
    ({ lastModified } = await unpackArchive(context, data, folder));
    return soleEntry(folder, "directory");
  };
  const { narHash } = await context.events.during({ kind: "fetch", what: `'${showInput(input)}'` }, () =>
    trees.add(unpack),
  );
  return { narHash, lastModified };
}

/** The one thing in a folder, moved beside it since its name need not be text; or else the folder itself. */
export function soleEntry(folder: string, wanted: "directory" | "anything"): string {
  const [only, ...others] = readdirSync(folder, { withFileTypes: true, encoding: "latin1" });
  if (!only || others.length > 0 || (wanted === "directory" && !only.isDirectory())) return folder;
  renameSync(Buffer.concat([Buffer.from(`${folder}/`), Buffer.from(only.name, "latin1")]), `${folder}.entry`);
  return `${folder}.entry`;
}

function checkLocalArchive(url: string): void {
  const path = pathOfUrl(parseUrl(url));
  if (!path.startsWith("/")) {
    throw new FirnError(
      `tarball '${url}' must use an absolute path. The 'file' scheme does not support relative paths.`,
    );
  }
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new FirnError(`tarball "${path}" does not exist.`, { kind: "not-found" });
  if (!stats.isDirectory()) return;
  const problem = existsSync(join(path, ".git"))
    ? "is a git repository, not a tarball. Please use `git+file` as the scheme."
    : "is a directory, not a file.";
  throw new FirnError(`tarball "${path}" ${problem}`);
}
