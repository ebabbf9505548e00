import type { Socket } from "node:net";
import { checked, koffi, libc } from "../base/libc.ts";
import type { Settings } from "../base/settings/settings.ts";

/** Who is at the other end of a socket, on the kernel's word. */
export interface Caller {
  readonly pid: number;
  readonly user: string;
  /** The primary one first. */
  readonly groups: readonly string[];
}

export type Standing = "trusted" | "allowed" | "refused";

const getsockopt = libc<[fd: number, level: number, name: number, value: Uint32Array, size: Uint32Array]>(
  "int getsockopt(int, int, int, void *, void *)",
);
const getpwuid = libc<[uid: number], unknown>("void *getpwuid(uint32_t)");
const getgrgid = libc<[gid: number], unknown>("void *getgrgid(uint32_t)");
const getgrouplist = libc<[user: string, gid: number, groups: Uint32Array, count: Int32Array]>(
  "int getgrouplist(const char *, uint32_t, void *, void *)",
);

const [SOL_SOCKET, SO_PEERCRED] = [1, 17];
const MAX_GROUPS = 65536;

export function callerOf(socket: Socket): Caller {
  // Node has no public way to a socket's descriptor.
  const { fd } = (socket as Socket & { _handle: { fd: number } })._handle;
  const credentials = new Uint32Array(3);
  checked(
    getsockopt(fd, SOL_SOCKET, SO_PEERCRED, credentials, Uint32Array.of(credentials.byteLength)),
    "identify a caller",
  );
  const [pid = 0, uid = 0, gid = 0] = credentials;
  const user = nameIn(getpwuid(uid), uid);
  const gids = new Uint32Array(MAX_GROUPS);
  const count = Math.max(getgrouplist(user, gid, gids, Int32Array.of(MAX_GROUPS)), 0);
  return { pid, user, groups: [...new Set([gid, ...gids.subarray(0, count)])].map((id) => nameIn(getgrgid(id), id)) };
}

export function standingOf(settings: Settings, { user, groups }: Caller): Standing {
  const matches = (name: string): boolean =>
    name === "*" || (name.startsWith("@") ? groups.includes(name.slice(1)) : name === user);
  // A builder with no sandbox could otherwise ask for things that its derivation does not declare.
  if (groups[0] === (settings.get("build-users-group") || "nixbld")) return "refused";
  if (settings.get("trusted-users").some(matches)) return "trusted";
  return settings.get("allowed-users").some(matches) ? "allowed" : "refused";
}

/** Both `struct passwd` and `struct group` start with the name. */
function nameIn(entry: unknown, id: number): string {
  return entry ? koffi().decode(entry, "const char *") : String(id);
}
