import { rmSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { decompressDetected } from "../compression/compression.ts";
import type { Context } from "../context.ts";
import { FirnError, formatError, isSystemError, messageOf } from "../errors.ts";
import { type ByteStream, peek } from "../streams.ts";
import { FolderWriter } from "./folder-writer.ts";
import { unpackTar } from "./tar.ts";

const ZIP_MAGIC = /^PK(\x03\x04|\x05\x06)/;
const ZIP_MAGIC_LENGTH = 4;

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
  const { head, whole, close } = await peek(decompressDetected(context, data), ZIP_MAGIC_LENGTH);
  try {
    const isZip = ZIP_MAGIC.test(head.toString("latin1", 0, ZIP_MAGIC_LENGTH));
    if (!isZip) return { lastModified: await unpackTar(whole, writer, context.signal) };
    await writeFile(zipFile, whole, { flag: "wx" });
    return { lastModified: await (await import("./zip.ts")).unpackZip(context, zipFile, writer) };
  } catch (error) {
    if (error instanceof FirnError || context.signal.aborted || isSystemError(error, "ENOSPC")) throw error;
    const hint = isSystemError(error) ? undefined : "It is damaged, or it is neither a tar nor a zip file.";
    throw formatError(`cannot unpack the archive: ${messageOf(error)}`, { hint });
  } finally {
    await close();
    rmSync(zipFile, { force: true });
  }
}
