import * as fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { encodeText } from "./bytes.ts";
import { attempt, FirnError, messageOf } from "./errors.ts";
import { checked, libc } from "./libc.ts";
import { linkTarget } from "./link-target.ts";
import { tryLock } from "./lock.ts";
import { lockFolder, uniqueSuffix } from "./locked-folder.ts";
import { makeFolders } from "./make-folders.ts";

const linkat = libc<[number, string, number, string, number]>("int linkat(int, const char *, int, const char *, int)");
const [AT_FDCWD, AT_SYMLINK_FOLLOW] = [-100, 0x400];
/** `O_TMPFILE`, for writing. */
const NAMELESS = 0o20000000 | fs.constants.O_DIRECTORY | fs.constants.O_WRONLY;

/**
 * Gives a file new contents in one step, so that a reader or a crash finds either the old or the new.
 * A link to the file stays a link, and the file keeps its mode and, if we may give it that, its owner.
 */
export function replaceFile(path: string, contents: string): void {
  const data = encodeText(contents);
  try {
    const old = fs.statSync(path, { throwIfNoEntry: false });
    // Such as /dev/stdout, which a rename would take away.
    if (old && !old.isFile()) fs.writeFileSync(path, data);
    else replaceRegular(throughLinks(path), data, old);
  } catch (error) {
    throw new FirnError(`cannot write '${path}': ${messageOf(error).replace(/.*: /s, "")}`);
  }
}

/** The draft gets its name only once it is whole, just before the rename, so a kill seldom leaves one. */
function replaceRegular(target: string, data: Buffer, old: fs.Stats | undefined): void {
  const [folder, prefix] = [dirname(target), `.${basename(target)}.firn-`];
  const draft = join(folder, prefix + uniqueSuffix());
  const commit = (fd: number, nameless: boolean): void => {
    try {
      attempt(() => tryLock(fd, "exclusive"));
      if (old) attempt(() => fs.fchownSync(fd, old.uid, old.gid));
      if (old) fs.fchmodSync(fd, old.mode);
      fs.writeFileSync(fd, data);
      fs.fsyncSync(fd);
      if (nameless) checked(linkat(AT_FDCWD, `/proc/self/fd/${fd}`, AT_FDCWD, draft, AT_SYMLINK_FOLLOW), "link");
      fs.renameSync(draft, target);
    } finally {
      fs.rmSync(draft, { force: true });
      fs.closeSync(fd);
    }
  };
  makeFolders(folder);
  attempt(() => removeLeftDrafts(folder, prefix));
  // Not every file system can make a file with no name.
  const done = process.platform === "linux" && attempt(() => commit(fs.openSync(folder, NAMELESS), true));
  if (!done) commit(fs.openSync(draft, "wx"), false);
}

/** A draft that is in use is locked before anything is written to it. */
function removeLeftDrafts(folder: string, prefix: string): void {
  for (const name of fs.readdirSync(folder).filter((each) => each.startsWith(prefix))) {
    const draft = join(folder, name);
    const lock = fs.lstatSync(draft).size > 0 ? lockFolder(draft) : undefined;
    if (lock === undefined) continue;
    fs.closeSync(lock);
    fs.rmSync(draft, { force: true });
  }
}

function throughLinks(path: string): string {
  const target = linkTarget(path);
  // A `..` counts from where the link really is.
  return target === undefined ? path : throughLinks(resolve(fs.realpathSync.native(dirname(path)), target));
}
