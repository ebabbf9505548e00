import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../base/context.ts";

/** Whether a file argument or an entry of the lookup path names something to download. */
export function isFetchable(source: string): boolean {
  return /^(channel:|flake:|(https?|file|git|s3|ssh):\/\/)/.test(source);
}

/** Where `<name>` is looked for: the `-I` flags, then the `nix-path` setting, then the channels. */
export function lookupPathOf(context: Context, included: readonly string[]): string[] {
  const { settings } = context;
  if (settings.get("pure-eval")) return [];
  return [...included, ...settings.get("nix-path"), ...(settings.get("restrict-eval") ? [] : channels(context))];
}

function channels({ settings, directories }: Context): string[] {
  const own = settings.get("use-xdg-base-directories")
    ? join(directories.userState, "defexpr/channels")
    : join(directories.home, ".nix-defexpr/channels");
  const roots = join(directories.state, "profiles/per-user/root/channels");
  const candidates = [
    ["", own],
    ["nixpkgs=", join(roots, "nixpkgs")],
    ["", roots],
  ] as const;
  return candidates.filter(([, path]) => existsSync(path)).map((parts) => parts.join(""));
}
