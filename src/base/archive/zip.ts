import { promisify } from "node:util";
import { crc32 } from "node:zlib";
import { type Entry, type Options, open, type ZipFile } from "yauzl";
import { bytesOf, toText } from "../bytes.ts";
import { formatError } from "../errors.ts";
import { type ByteStream, collect, tap } from "../streams.ts";
import type { FolderWriter } from "./folder-writer.ts";

const MADE_ON_UNIX = 3;
const TYPE_MASK = 0o170000;
const TYPES = { directory: 0o040000, symlink: 0o120000 };
const MAX_LINK_SIZE = 4096;

/** A zip file is read from its end, so it has to be on disk. Returns the latest time of any entry. */
export async function unpackZip(file: string, writer: FolderWriter, signal: AbortSignal): Promise<number> {
  const options = { lazyEntries: true, decodeStrings: false, autoClose: false };
  const zip = await promisify<string, Options, ZipFile>(open)(file, options);
  let latest = 0;
  try {
    for (let entry = await nextEntry(zip); entry; entry = await nextEntry(zip)) {
      signal.throwIfAborted();
      latest = Math.max(latest, Math.floor(Number(entry.getLastModDate()) / 1000));
      await writeEntry(writer, zip, entry);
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

async function writeEntry(writer: FolderWriter, zip: ZipFile, entry: Entry): Promise<void> {
  const name = bytesOf(entry.fileNameRaw);
  const mode = entry.versionMadeBy >> 8 === MADE_ON_UNIX ? entry.externalFileAttributes >>> 16 : 0;
  if (name.endsWith("/") || (mode & TYPE_MASK) === TYPES.directory) return writer.directory(name);
  if ((mode & TYPE_MASK) !== TYPES.symlink) return writer.file(name, (mode & 0o100) !== 0, contentsOf(zip, entry));
  if (entry.uncompressedSize > MAX_LINK_SIZE) throw formatError(`the target of the link '${toText(name)}' is too long`);
  writer.symlink(name, bytesOf(await collect(contentsOf(zip, entry))));
}

async function* contentsOf(zip: ZipFile, entry: Entry): ByteStream {
  const stream = await new Promise<ByteStream>((resolve, reject) =>
    zip.openReadStream(entry, (error, opened) => (error ? reject(error) : resolve(opened))),
  );
  let checksum = 0;
  yield* tap(stream, (chunk) => {
    checksum = crc32(chunk, checksum);
  });
  if (checksum !== entry.crc32) throw formatError(`the entry '${entry.fileNameRaw}' does not match its checksum`);
}
