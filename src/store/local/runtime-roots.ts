import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { isSystemError } from "../../base/errors.ts";

/** The programs that the kernel starts by itself. */
const KERNEL_HELPERS = ["modprobe", "fbsplash", "poweroff_cmd"].map((name) => `/proc/sys/kernel/${name}`);

/** The base names of the store paths that running programs have open, mapped or in their environment. */
export function* pathsInUse(storeDirs: readonly string[]): Iterable<[baseName: string, holder: string]> {
  const folders = storeDirs.map((folder) => folder.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|");
  const pattern = new RegExp(`(?:${folders})/([0-9a-z]{32}-[-+._?=0-9a-zA-Z]+)`, "g");
  function* search(holder: string, read: (file: string, encoding: "utf8") => string): Iterable<[string, string]> {
    const text = unlessHidden(() => read(holder, "utf8")) ?? "";
    for (const name of new Set([...text.matchAll(pattern)].map((match) => match[1]!))) yield [name, holder];
  }

  for (const pid of processIds()) {
    const open = list(`/proc/${pid}/fd`).map((fd) => `fd/${fd}`);
    for (const link of ["exe", "cwd", ...open]) yield* search(`/proc/${pid}/${link}`, readlinkSync);
    for (const file of ["maps", "environ"]) yield* search(`/proc/${pid}/${file}`, readFileSync);
  }
  for (const file of KERNEL_HELPERS) yield* search(file, readFileSync);
}

/** The environment that each running program started with, as far as it may be read. */
export function* environmentsInUse(): Iterable<string> {
  for (const pid of processIds()) yield unlessHidden(() => readFileSync(`/proc/${pid}/environ`, "utf8")) ?? "";
}

function processIds(): string[] {
  return list("/proc").filter((name) => /^\d+$/.test(name));
}

function list(folder: string): string[] {
  return unlessHidden(() => readdirSync(folder)) ?? [];
}

/** A process may end at any moment, be another user's, or work in a folder too deep to be named. */
function unlessHidden<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isSystemError(error, "ENOENT", "ESRCH", "EACCES", "EPERM", "ENAMETOOLONG")) return undefined;
    throw error;
  }
}
