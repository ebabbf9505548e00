import { spawnSync } from "node:child_process";
import { closeSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import { openLockFile, tryLock } from "../../base/lock.ts";
import { makeFolders } from "../../base/make-folders.ts";
import type { Settings } from "../../base/settings/settings.ts";
import type { Identity } from "../sandbox/protocol.ts";

const USUAL_GROUP = "nixbld";
const IDS_PER_SLOT = 1 << 16;
const RETRY_MS = 200;

/** An identity that builds may run under. Whoever locks `lockFile` has it to themselves, be it Firn or C++ Nix. */
interface Account extends Identity {
  readonly lockFile: string;
}

export interface BuildUser extends Identity {
  release(): void;
}

/** Makes sure that, as root, no builder runs as root: with no group of build users, they get unused IDs. */
export function insistOnBuildUsers(settings: Settings): void {
  if (process.geteuid?.() === 0 && groupName(settings) === "") settings.set("auto-allocate-uids", true);
}

/** Empty where builds run as the user that Firn runs as. */
export function buildAccounts(settings: Settings, stateDir: string): Account[] {
  if (process.geteuid?.() !== 0) return [];
  const group = groupName(settings);
  if (settings.get("auto-allocate-uids"))
    return unusedIds(settings, stateDir, group === "" ? undefined : groupOf(group).gid);
  return group === "" ? [] : membersOf(group, stateDir);
}

export async function acquireBuildUser({ events, signal }: Context, accounts: readonly Account[]): Promise<BuildUser> {
  for (;;) {
    for (const { lockFile, ...identity } of accounts) {
      makeFolders(join(lockFile, ".."));
      const fd = openLockFile(lockFile);
      if (tryLock(fd, "exclusive")) return { ...identity, release: () => closeSync(fd) };
      closeSync(fd);
    }
    events.warnOnce("waiting for a free build user");
    await sleep(RETRY_MS, undefined, { signal });
  }
}

function groupName(settings: Settings): string {
  if (settings.isSet("build-users-group")) return settings.get("build-users-group");
  return lookUp("group", [USUAL_GROUP]).length > 0 ? USUAL_GROUP : "";
}

function groupOf(name: string): { gid: number; members: string[] } {
  const [[, , gid, members = ""] = []] = lookUp("group", [name]);
  if (gid === undefined) throw new FirnError(`the group '${name}' specified in 'build-users-group' does not exist`);
  return { gid: Number(gid), members: members.split(",").filter(Boolean) };
}

function membersOf(group: string, stateDir: string): Account[] {
  const { gid, members } = groupOf(group);
  if (members.length === 0) throw new FirnError(`the build users group '${group}' has no members`);
  const users = new Map(lookUp("passwd", members).map(([name, , uid]) => [name, Number(uid)]));
  const allGroups = localEntries("group");
  return members.map((member) => {
    const uid = users.get(member);
    if (uid === undefined) throw new FirnError(`the user '${member}' in the group '${group}' does not exist`);
    if (uid === 0) throw new FirnError(`the user '${member}' is root, and must not be a member of '${group}'`);
    const groups = allGroups
      .filter(([, , , names = ""]) => names.split(",").includes(member))
      .map(([, , id]) => Number(id));
    return { uid, gid, groups: groups.filter((id) => id !== gid), lockFile: join(stateDir, "userpool", String(uid)) };
  });
}

/** They share one group, which is how builds without a sandbox get to write to the store. */
function unusedIds(settings: Settings, stateDir: string, gid: number | undefined): Account[] {
  const start = settings.get("start-id");
  const slots = Math.floor(settings.get("id-count") / IDS_PER_SLOT);
  if (start === 0 || slots === 0) throw new FirnError("'start-id' and 'id-count' leave no user ID for builds");
  return Array.from({ length: slots }, (_, slot) => {
    const uid = start + slot * IDS_PER_SLOT;
    return { uid, gid: gid ?? start, groups: [], lockFile: join(stateDir, "userpool2", `slot-${slot}`) };
  });
}

/** The fields of the entries with these names. Only `getent` knows those that come from a directory service. */
function lookUp(database: "passwd" | "group", names: readonly string[]): string[][] {
  const local = localEntries(database).filter(([name = ""]) => names.includes(name));
  if (local.length >= names.length) return local;
  const { stdout } = spawnSync("getent", ["--", database, ...names], { encoding: "utf8" });
  return stdout ? parseEntries(stdout) : local;
}

function localEntries(database: string): string[][] {
  return existsSync(`/etc/${database}`) ? parseEntries(readFileSync(`/etc/${database}`, "utf8")) : [];
}

function parseEntries(text: string): string[][] {
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split(":"));
}
