import type { Bytes } from "../base/bytes.ts";
import { evalError } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { FETCHURL } from "./fetchurl.ts";
import type { LookupEntry } from "./host.ts";
import { canonicalPath, parentOf } from "./paths.ts";

const MAX_LINKS = 1024;
/** Where `<nix/…>` seems to be. */
const SHIPPED = "/__corepkgs__";

/** The code of a file that is part of the language. */
export function shippedSource(path: Bytes): { name: string; text: Bytes } | undefined {
  return path === `${SHIPPED}/fetchurl.nix` ? { name: "<nix/fetchurl.nix>", text: FETCHURL } : undefined;
}

/** The file that importing `path` reads. Links in the last component are followed, others stay as written. */
export function resolveImport(ev: Evaluator, path: Bytes): Bytes {
  if (shippedSource(path)) return path;
  let current = path;
  for (let links = 0; links < MAX_LINKS; links++) {
    const type = ev.host.fileType(current, "keep");
    if (type === "directory") return canonicalPath(`${current}/default.nix`);
    // If it is missing, reading it lets the host say why.
    if (type !== "symlink") return current;
    const target = ev.host.readLink(current);
    current = canonicalPath(target.startsWith("/") ? target : `${parentOf(current)}/${target}`);
  }
  throw evalError(`too many symbolic links encountered while traversing the path '${path}'`);
}

export function findFile(ev: Evaluator, entries: readonly LookupEntry[], name: Bytes): Bytes {
  for (const { prefix, path } of entries) {
    if (prefix !== "" && name !== prefix && !name.startsWith(`${prefix}/`)) continue;
    const root = ev.host.resolveLookupEntry(path);
    if (root === undefined) continue;
    const candidate = canonicalPath(root + canonicalPath(`/${name.slice(prefix.length)}`));
    if (ev.host.fileType(candidate, "follow")) return ev.host.realPath(candidate);
  }
  if (name.startsWith("nix/")) return canonicalPath(SHIPPED + name.slice("nix".length));
  const message = ev.settings.get("pure-eval")
    ? `cannot look up '<${name}>' in pure evaluation mode (use '--impure' to override)`
    : `file '${name}' was not found in the Nix search path (add it using $NIX_PATH or -I)`;
  throw evalError(message, { cause: "thrown" });
}
