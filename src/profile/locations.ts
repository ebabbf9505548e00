import { accessSync, constants, lstatSync, readdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Context } from "../base/context.ts";
import { isSystemError } from "../base/errors.ts";
import { linkTarget } from "../base/link-target.ts";
import { switchLink } from "./links.ts";

const GENERATION = /-\d+-link$/;

function isRoot(): boolean {
  return process.getuid?.() === 0;
}

/** The folder of all users' shared profiles. */
function systemProfilesFolder({ directories }: Context): string {
  return join(directories.state, "profiles");
}

function rootProfilesFolder(context: Context): string {
  return join(systemProfilesFolder(context), "per-user/root");
}

function profilesFolder(context: Context): string {
  return isRoot() ? rootProfilesFolder(context) : join(context.directories.userState, "profiles");
}

export function channelsProfile(context: Context): string {
  return join(profilesFolder(context), "channels");
}

/** `~/.nix-<name>`, or its place among the XDG folders. */
export function userFile({ settings, directories }: Context, name: "profile" | "channels" | "defexpr"): string {
  return settings.get("use-xdg-base-directories")
    ? join(directories.userState, name)
    : join(directories.home, `.nix-${name}`);
}

/** The profile that `~/.nix-profile` leads to. The link is made on first use. */
export function defaultProfile(context: Context): string {
  const link = userFile(context, "profile");
  const own = join(profilesFolder(context), "profile");
  offerLink(link, own);
  if (isRoot()) offerLink(join(systemProfilesFolder(context), "default"), own);
  const target = linkTarget(link);
  // The link may itself have been used as a profile.
  return target === undefined || GENERATION.test(target) ? link : resolve(dirname(link), target);
}

/** `~/.nix-defexpr`, where `nix-env` finds packages. On first use it is made, with links to the channels. */
export function defaultExpression(context: Context): string {
  const folder = userFile(context, "defexpr");
  if (lstatSync(folder, { throwIfNoEntry: false })) return folder;
  offerLink(join(folder, "channels"), channelsProfile(context));
  if (!isRoot()) offerLink(join(folder, "channels_root"), join(rootProfilesFolder(context), "channels"));
  return folder;
}

/** The user's own profiles, and those of the shared ones that the user may change. */
export function writableProfiles(context: Context): string[] {
  const found = [...profilesIn(profilesFolder(context), true), ...profilesIn(systemProfilesFolder(context), true)];
  // The default profile can be anywhere, even in a folder as large as the home.
  return [...new Set([...found, ...profilesIn(dirname(defaultProfile(context)), false)])];
}

function profilesIn(folder: string, recursive: boolean): string[] {
  if (!isAllowed(folder, constants.R_OK)) return [];
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return recursive ? profilesIn(path, true) : [];
    return GENERATION.test(linkTarget(path) ?? "") && isAllowed(folder, constants.W_OK) ? [path] : [];
  });
}

function isAllowed(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

/** Makes a link unless something is there, or the folder is not ours to write to. */
function offerLink(link: string, target: string): void {
  try {
    if (lstatSync(link, { throwIfNoEntry: false })) return;
    switchLink(link, target);
  } catch (error) {
    if (!isSystemError(error, "EACCES", "EPERM", "EROFS")) throw error;
  }
}
