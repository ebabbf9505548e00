import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, posix } from "node:path";
import { FirnError } from "../../base/errors.ts";
import { type HostPath, isWithin } from "../sandbox/host-paths.ts";

/** What a built-in builder may read. It runs inside Firn, so this has to stand in for a sandbox and a build user. */
export class HostView {
  readonly #visible: readonly HostPath[] | undefined;
  readonly #publicOnly: boolean;

  /** Without `visible` it sees the whole machine. With `publicOnly`, only what every user may read. */
  constructor(visible: readonly HostPath[] | undefined, publicOnly: boolean) {
    this.#visible = visible?.toSorted((a, b) => b.at.length - a.at.length);
    this.#publicOnly = publicOnly;
  }

  /** Where a path is on this machine, if it is in view. The caller follows any links in it. */
  locate(path: string): string | undefined {
    if (!this.#visible) return !this.#publicOnly || isPublic(dirname(path)) ? path : undefined;
    const mount = this.#visible.find(({ at }) => isWithin(path, at));
    return mount && mount.from + path.slice(mount.at.length);
  }

  /** Where a file to be read really is. No link leads out of view. */
  file(path: string): string {
    const located = this.locate(posix.resolve(path));
    const real = located !== undefined && existsSync(located) ? realpathSync(located) : undefined;
    const roots = this.#visible?.map(({ from }) => realParent(from)) ?? ["/"];
    const mayRead = (file: string, root: string): boolean =>
      isWithin(file, root) && (!this.#publicOnly || isPublic(file, root));
    if (real && roots.some((root) => mayRead(real, root))) return real;
    const reason = this.#visible
      ? ", or is not visible in the sandbox (see the setting 'sandbox-paths')"
      : " or may not be read";
    throw new FirnError(`the file '${path}' does not exist${reason}`, { kind: "not-found" });
  }
}

/** A shared link is copied into a sandbox, so its target is not shared with it. */
function realParent(path: string): string {
  return posix.join(realpathSync(dirname(path)), posix.basename(path));
}

/** Whether anyone who can reach `root` can read `path`. */
function isPublic(path: string, root = "/"): boolean {
  const allows = (file: string, bit: number): boolean => existsSync(file) && (statSync(file).mode & bit) !== 0;
  for (let below = path; below !== root; below = dirname(below)) if (!allows(dirname(below), 0o001)) return false;
  return allows(path, 0o004);
}
