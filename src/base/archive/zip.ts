import { promisify } from "node:util";
import { crc32 } from "node:zlib";
import { type Entry, type Options, open, type ZipFile, type ZipFileOptions } from "yauzl";
import { type Bytes, bytesOf, toText } from "../bytes.ts";
import { decompress } from "../compression/compression.ts";
import type { Compression } from "../compression/methods.ts";
import type { Context } from "../context.ts";
import { formatError } from "../errors.ts";
import { type ByteStream, collect, tap } from "../streams.ts";
import type { FolderWriter } from "./folder-writer.ts";

const [MADE_ON_DOS, MADE_ON_UNIX] = [0, 3];
/** Those that the package does not decode itself. */
const OTHER_METHODS: Partial<Record<number, Compression>> = { 12: "bzip2", 93: "zstd", 95: "xz" };
const TYPE_MASK = 0o170000;
const TYPES = { directory: 0o040000, symlink: 0o120000 };
const MAX_LINK_SIZE = 4096;

/** A zip file is read from its end, so it has to be on disk. Returns the latest time of any entry. */
export async function unpackZip(
  context: Pick<Context, "env" | "signal">,
  file: string,
  writer: FolderWriter,
): Promise<number> {
  const options = { lazyEntries: true, decodeStrings: false, autoClose: false };
  const zip = await promisify<string, Options, ZipFile>(open)(file, options);
  let latest = 0;
  try {
    for (let entry = await nextEntry(zip); entry; entry = await nextEntry(zip)) {
      context.signal.throwIfAborted();
      latest = Math.max(latest, Math.floor(Number(entry.getLastModDate()) / 1000));
      await writeEntry(writer, entry, contentsOf(context, zip, entry));
    }
    return latest;
  } finally {
    zip.close();
  }
}

function nextEntry(zip: ZipFile): Promise<Entry | undefined> {
  return new Promise((resolve, reject) => {
    for (const event of ["entry", "end", "error"]) zip.removeAllListeners(event);
    zip.on("entry", resolve).on("end", resolve).on("error", reject).readEntry();
  });
}

async function writeEntry(writer: FolderWriter, entry: Entry, contents: ByteStream): Promise<void> {
  const name = nameOf(entry);
  const mode = entry.versionMadeBy >> 8 === MADE_ON_UNIX ? entry.externalFileAttributes >>> 16 : 0;
  if (name.endsWith("/") || (mode & TYPE_MASK) === TYPES.directory) return writer.directory(name);
  if ((mode & TYPE_MASK) !== TYPES.symlink) return writer.file(name, (mode & 0o100) !== 0, contents);
  if (entry.uncompressedSize > MAX_LINK_SIZE) throw formatError(`the target of the link '${toText(name)}' is too long`);
  writer.symlink(name, bytesOf(await collect(contents)));
}

/** Some programs on Windows, PowerShell among them, separate folders with backslashes. */
function nameOf({ fileNameRaw, versionMadeBy }: Entry): Bytes {
  const name = bytesOf(fileNameRaw);
  return versionMadeBy >> 8 === MADE_ON_DOS && !name.includes("/") ? (name.replaceAll("\\", "/") as Bytes) : name;
}

async function* contentsOf(context: Pick<Context, "env">, zip: ZipFile, entry: Entry): ByteStream {
  const method = entry.isEncrypted() ? undefined : OTHER_METHODS[entry.compressionMethod];
  const options = (method ? { decodeFileData: false } : {}) as ZipFileOptions;
  const stream = await new Promise<ByteStream>((resolve, reject) =>
    zip.openReadStream(entry, options, (error, opened) => (error ? reject(error) : resolve(opened))),
  );
  let checksum = 0;
  yield* tap(decompress(context, method ?? "none", stream), (chunk) => {
    checksum = crc32(chunk, checksum);
  });
  if (checksum !== entry.crc32) throw formatError(`the entry '${entry.fileNameRaw}' does not match its checksum`);
}
