import { chmodSync, readlinkSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { FirnError, isSystemError, messageOf } from "./errors.ts";
import { makeFolders } from "./make-folders.ts";

/**
 * Gives a file new contents in one step, so that a reader or a crash finds either the old or the new.
 * A link to the file stays a link, and the file keeps its mode.
 */
export function replaceFile(path: string, contents: string): void {
  const old = statSync(path, { throwIfNoEntry: false });
  if (old && !old.isFile()) {
    // Such as /dev/stdout, which a rename would take away.
    writeFileSync(path, contents);
    return;
  }
  const target = throughLinks(path);
  const draft = join(dirname(target), `.${basename(target)}.${process.pid}.tmp`);
  try {
    makeFolders(dirname(target));
    writeFileSync(draft, contents, { flush: true });
    if (old) chmodSync(draft, old.mode);
    renameSync(draft, target);
  } catch (error) {
    rmSync(draft, { force: true });
    throw new FirnError(`cannot write '${path}': ${messageOf(error).replace(/.*: /s, "")}`);
  }
}

function throughLinks(path: string): string {
  try {
    return throughLinks(resolve(dirname(path), readlinkSync(path)));
  } catch (error) {
    if (isSystemError(error, "EINVAL", "ENOENT")) return path;
    throw error;
  }
}
