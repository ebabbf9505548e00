import { boolean, integer, list, string } from "./definition.ts";

const CACHE_NIXOS_ORG_KEY = "cache.nixos.org-1:6NCHdD59X431o0gWypbMrAURkbJ16ZPMQFGspcDShjY=";

export const storeSettings = {
  store: string("auto", "The store to use, as a URL or a folder."),
  substitute: boolean(true, "Download outputs instead of building them where possible.", {
    aliases: ["build-use-substitutes"],
  }),
  substituters: list(["https://cache.nixos.org/"], "The stores to download from.", { aliases: ["binary-caches"] }),
  "trusted-public-keys": list([CACHE_NIXOS_ORG_KEY], "The keys whose signatures make a path trusted.", {
    aliases: ["binary-cache-public-keys"],
  }),
  "require-sigs": boolean(true, "Accept a path from another store only if it is signed or content-addressed."),
  "secret-key-files": list([], "The keys that sign whatever is built here."),
  "narinfo-cache-positive-ttl": integer(30 * 24 * 3600, "Seconds to remember that a cache has a path."),
  "narinfo-cache-negative-ttl": integer(3600, "Seconds to remember that a cache lacks a path."),
  "narinfo-cache-meta-ttl": integer(7 * 24 * 3600, "Seconds to remember a cache's `nix-cache-info`."),
  "keep-outputs": boolean(false, "Keep the outputs of live derivations.", { aliases: ["gc-keep-outputs"] }),
  "keep-derivations": boolean(true, "Keep the derivations of live outputs.", { aliases: ["gc-keep-derivations"] }),
  "min-free": integer(0, "Collect garbage when fewer bytes than this are free. 0 never does."),
  "max-free": integer(Number.MAX_SAFE_INTEGER, "Stop such a collection once this many bytes are free."),
  "min-free-check-interval": integer(5, "Seconds between checks of `min-free`."),
  "gc-reserved-space": integer(8 << 20, "Bytes set aside so that the collector can run on a full disk."),
  "auto-optimise-store": boolean(false, "Hard-link identical files as they enter the store."),
  "ignored-acls": list(
    ["security.csm", "security.selinux", "system.nfs4_acl"],
    "The extended attributes that are left on a build's outputs, because they cannot be removed.",
  ),
  "nar-buffer-size": integer(32 << 20, "Bytes of an archive to hold in memory.", {
    ignored: "archives are always streamed",
  }),
  "preallocate-contents": boolean(false, "Reserve a file's space before unpacking it.", {
    ignored: "the file system allocates space as files are written",
  }),
  "allow-symlinked-store": boolean(false, "Accept a store directory that is reached through a link."),
  "fsync-metadata": boolean(true, "Flush the store's database to disk on each change."),
  "fsync-store-paths": boolean(false, "Flush a path's files to disk before registering it."),
  "sync-before-registering": boolean(false, "Flush every file system before registering a path."),
  "use-sqlite-wal": boolean(true, "Keep the store's database in write-ahead-log mode."),
  "use-case-hack": boolean(false, "Rename files that differ only in case when unpacking an archive."),
  "warn-large-path-threshold": integer(0, "Warn when a path of this many bytes is added. 0 never does."),
};
