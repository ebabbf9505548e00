// The lists of `nix-store --dump-db` and `--register-validity`. For each path there is a line for: the path,
// its NAR hash and size (unless left out), its deriver or nothing, its number of references, and each of those.
import { formatError } from "../base/errors.ts";
import { hexOf, parseHash, zeroHash } from "./hash.ts";
import type { PathInfo } from "./path-info.ts";
import { parseStorePath } from "./store-path.ts";

export function printRegistration({ path, narHash, narSize, deriver, references }: PathInfo): string {
  return `${[path, hexOf(narHash), narSize, deriver ?? "", references.length, ...references].join("\n")}\n`;
}

/** Without `hashGiven`, each hash and size is zero. */
export function parseRegistrations(storeDir: string, text: string, hashGiven: boolean): PathInfo[] {
  const lines = text.trimEnd().split("\n");
  let at = 0;
  const line = (): string => {
    if (at === lines.length) throw formatError("the list of paths ends in the middle of an entry");
    return lines[at++]!;
  };
  const number = (): number => {
    const digits = line();
    if (!/^\d{1,15}$/.test(digits)) throw formatError(`number expected on line ${at}, but got '${digits}'`);
    return Number(digits);
  };

  const infos: PathInfo[] = [];
  while (at < lines.length) {
    const first = line();
    if (first === "") continue;
    const path = parseStorePath(storeDir, first);
    const [narHash, narSize] = hashGiven ? [parseHash(line(), "sha256"), number()] : [zeroHash("sha256"), 0];
    const deriverLine = line();
    const deriver = deriverLine ? parseStorePath(storeDir, deriverLine) : undefined;
    const references = [];
    for (let left = number(); left > 0; left--) references.push(parseStorePath(storeDir, line()));
    infos.push({ path, narHash, narSize, deriver, references: references.sort(), ultimate: false, signatures: [] });
  }
  return infos;
}
