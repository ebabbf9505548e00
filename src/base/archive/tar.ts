import { Readable } from "node:stream";
import { extract, type Header as PlainHeader } from "tar-stream";
import { type Bytes, toBytes, toText } from "../bytes.ts";
import { formatError } from "../errors.ts";
import { pacer } from "../pace.ts";
import type { ByteStream } from "../streams.ts";
import type { FolderWriter } from "./folder-writer.ts";

type Header = PlainHeader & { readonly pax?: Partial<Record<string, string>> | null };

/** The package's types leave these out. */
const OPTIONS: object = { filenameEncoding: "latin1", allowUnknownFormat: true };

/** Returns the latest time of any entry. */
export async function unpackTar(data: ByteStream, writer: FolderWriter, signal: AbortSignal): Promise<number> {
  const archive = extract(OPTIONS);
  const source = Readable.from(data, { objectMode: false }).on("error", (error) => archive.destroy(error));
  const pause = pacer(signal);
  let latest = 0;
  source.pipe(archive);
  try {
    for await (const entry of archive) {
      const header = entry.header as Header;
      latest = Math.max(latest, Math.floor(Number(header.pax?.mtime ?? Number(header.mtime) / 1000)) || 0);
      await writeEntry(writer, header, entry as ByteStream);
      entry.resume();
      await pause();
    }
    return latest;
  } finally {
    source.destroy();
  }
}

async function writeEntry(writer: FolderWriter, header: Header, data: ByteStream): Promise<void> {
  // Names from extended headers arrive as text, all others as bytes.
  const name = header.pax?.path ? toBytes(header.name) : (header.name as Bytes);
  const target = header.pax?.linkpath ? toBytes(header.pax.linkpath) : ((header.linkname ?? "") as Bytes);
  const isSparse = Object.keys(header.pax ?? {}).some((key) => key.startsWith("GNU.sparse."));
  // Old archives mark a directory by nothing but a slash.
  if (header.type === "file" && name.endsWith("/")) return writer.directory(name);
  switch (isSparse ? undefined : header.type) {
    case "directory":
      return writer.directory(name);
    case "file":
    case "contiguous-file":
      return writer.file(name, (header.mode & 0o100) !== 0, data);
    case "symlink":
      return writer.symlink(name, target);
    case "link":
      return writer.hardLink(name, target);
    default: {
      const type = isSparse || !header.type ? "sparse or unknown" : header.type;
      throw formatError(`file '${toText(name)}' in tarball has unsupported file type (${type})`);
    }
  }
}
