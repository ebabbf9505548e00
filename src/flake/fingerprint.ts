import { toBytes } from "../base/bytes.ts";
import type { Input } from "../fetch/input.ts";
import { hexOf } from "../formats/hash.ts";
import { hashBytes } from "../formats/hashing.ts";
import { printLockFile } from "./lock-file.ts";
import type { LockNode } from "./lock-graph.ts";
import type { LockedRef } from "./reference.ts";

/** Identifies one version of a flake with its inputs. It is Nix's own, except for a tree with uncommitted changes. */
export function fingerprintOf({ input, dir }: LockedRef, lockFile: LockNode): string {
  const history = ["revCount", "lastModified"].flatMap((name) => (name in input ? `${name}=${input[name]}` : []));
  const parts = [...contentsOf(input), dir, printLockFile(lockFile).trimEnd(), ...history];
  return hexOf(hashBytes("sha256", toBytes(parts.join(";"))));
}

function contentsOf({ type, rev, dirtyRev, narHash, submodules, exportIgnore, lfs }: Input): unknown[] {
  if (type === "path") return [`path:${narHash}`];
  const version = type === "tarball" || rev === undefined ? [narHash, dirtyRev] : [rev];
  return [...version, submodules && "s", exportIgnore && "e", lfs && "l"].filter(Boolean);
}
