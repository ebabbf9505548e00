import { rmSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { decompressDetected } from "../compression/compression.ts";
import type { Context } from "../context.ts";
import { FirnError, formatError, isSystemError, messageOf } from "../errors.ts";
import type { ByteStream } from "../streams.ts";
import { FolderWriter } from "./folder-writer.ts";
import { unpackTar } from "./tar.ts";
import { unpackZip } from "./zip.ts";

const ZIP_MAGIC = /^PK(\x03\x04|\x05\x06)/;

/**
 * Unpacks a zip file, or a tar file with any compression, into a new folder, whose parent serves as scratch space.
 * After a failure the caller removes what is there.
 */
export async function unpackArchive(
  context: Pick<Context, "env" | "signal">,
  data: ByteStream,
  folder: string,
): Promise<{ lastModified: number }> {
  const writer = new FolderWriter(folder);
  const zipFile = `${folder}.zip`;
  const chunks = decompressDetected(context, data)[Symbol.asyncIterator]();
  try {
    const { value: head = Buffer.alloc(0) } = await chunks.next();
    async function* whole(): ByteStream {
      yield head;
      yield* { [Symbol.asyncIterator]: () => chunks };
    }
    const isZip = ZIP_MAGIC.test(Buffer.from(head.subarray(0, 4)).toString("latin1"));
    if (!isZip) return { lastModified: await unpackTar(whole(), writer, context.signal) };
    await writeFile(zipFile, whole(), { flag: "wx" });
    return { lastModified: await unpackZip(zipFile, writer, context.signal) };
  } catch (error) {
    if (error instanceof FirnError || context.signal.aborted || isSystemError(error, "ENOSPC")) throw error;
    const hint = isSystemError(error) ? undefined : "It is damaged, or it is neither a tar nor a zip file.";
    throw formatError(`cannot unpack the archive: ${messageOf(error)}`, { hint });
  } finally {
    await chunks.return?.();
    rmSync(zipFile, { force: true });
  }
}
