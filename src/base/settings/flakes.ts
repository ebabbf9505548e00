import { boolean, integer, map, string } from "./definition.ts";

export const flakeSettings = {
  "flake-registry": string("https://channels.nixos.org/flake-registry.json", "The global registry; empty for none."),
  "use-registries": boolean(true, "Look names such as `nixpkgs` up in the registries."),
  "accept-flake-config": boolean(false, "Apply a flake's `nixConfig` without asking."),
  "commit-lock-file-summary": string("", "The subject of the commit that `--commit-lock-file` makes.", {
    aliases: ["commit-lockfile-summary"],
  }),
  "tarball-ttl": integer(3600, "Seconds for which a download counts as up to date."),
  "tree-cache-size": integer(
    4 * 1024 ** 3,
    "Bytes of unpacked trees to keep beyond those in use, and likewise of clones.",
    {
      firnOnly: true,
    },
  ),
  "access-tokens": map("Tokens for forges, as `host=token`."),
  "allow-dirty": boolean(true, "Accept a repository with uncommitted changes."),
  "warn-dirty": boolean(true, "Warn about a repository with uncommitted changes."),
  "allow-dirty-locks": boolean(false, "Let a lock file pin an input that cannot be fetched again."),
  "trust-tarballs-from-git-forges": boolean(true, "Count a forge's revision as locked even without a `narHash`."),
};
