import { lstatSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Context } from "../base/context.ts";
import { isSystemError } from "../base/errors.ts";
import { linkTarget, switchLink } from "./links.ts";

function isRoot(): boolean {
  return process.getuid?.() === 0;
}

/** The folder of all users' shared profiles. */
export function systemProfilesFolder({ directories }: Context): string {
  return join(directories.state, "profiles");
}

function rootProfilesFolder(context: Context): string {
  return join(systemProfilesFolder(context), "per-user/root");
}

export function profilesFolder(context: Context): string {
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
  return target === undefined || /-\d+-link$/.test(target) ? link : resolve(dirname(link), target);
}

/** `~/.nix-defexpr`, where `nix-env` finds packages. On first use it is made, with links to the channels. */
export function defaultExpression(context: Context): string {
  const folder = userFile(context, "defexpr");
  if (lstatSync(folder, { throwIfNoEntry: false })) return folder;
  offerLink(join(folder, "channels"), channelsProfile(context));
  if (!isRoot()) offerLink(join(folder, "channels_root"), join(rootProfilesFolder(context), "channels"));
  return folder;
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
