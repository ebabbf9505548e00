import { boolean, integer, list, string } from "./definition.ts";

const because = (ignored: string): { ignored: string } => ({ ignored });

const NO_ID_RANGES = because("Firn runs builds in user namespaces or as members of `build-users-group`");
const NO_PROFILER = because("Firn has no evaluation profiler");

/** Settings of Nix that Firn accepts, so that an existing nix.conf loads, but does not act on. */
export const unusedSettings = {
  "allow-new-privileges": boolean(false, "Let builders run setuid programs.", because("Firn never lets them")),
  "allowed-impure-host-deps": list([], "Host paths that macOS builds may ask for.", because("Firn builds on Linux only")),
  "auto-allocate-uids": boolean(false, "Give each build a user ID of its own.", NO_ID_RANGES),
  "build-hook": list([], "The program that hands builds to other machines.", because("Firn talks to `builders` itself")),
  "build-poll-interval": integer(5, "Seconds between tries for a lock.", because("Firn chooses its own intervals")),
  "eval-attrset-update-layer-rhs-threshold": integer(
    16,
    "Tunes `//` in C++ Nix.",
    because("Firn represents attribute sets differently"),
  ),
  "eval-profile-file": string("nix.profile", "Where the evaluation profile goes.", NO_PROFILER),
  "eval-profiler": string("disabled", "The kind of evaluation profile to take.", NO_PROFILER),
  "eval-profiler-frequency": integer(99, "Samples of the evaluation profile per second.", NO_PROFILER),
  "external-builders": string("[]", "Programs that run builds in Nix's place.", because("Firn runs builds itself")),
  "filter-syscalls": boolean(
    true,
    "Keep builders from making setuid files.",
    because("Firn always keeps such files out of the store"),
  ),
  "id-count": integer(8388608, "How many user IDs `auto-allocate-uids` may use.", NO_ID_RANGES),
  "ignored-acls": list(
    ["security.csm", "security.selinux", "system.nfs4_acl"],
    "Extended attributes to leave on store files.",
    because("Firn keeps no list of such attributes"),
  ),
  "impersonate-linux-26": boolean(false, "Make the kernel seem to be Linux 2.6.", {
    aliases: ["build-impersonate-linux-26"],
    ignored: "builders see the kernel's real version",
  }),
  "nar-buffer-size": integer(32 << 20, "The largest archive to hold in memory.", because("Firn streams archives")),
  "plugin-files": list([], "Shared libraries to load.", because("Firn cannot load the plugins of C++ Nix")),
  "preallocate-contents": boolean(false, "Reserve a file's space before writing it.", because("Firn never does")),
  "require-drop-supplementary-groups": boolean(
    false,
    "Refuse to build if supplementary groups cannot be dropped.",
    because("Firn does not check for them"),
  ),
  "start-id": integer(872415232, "The first user ID that `auto-allocate-uids` may use.", NO_ID_RANGES),
  "upgrade-nix-store-path-url": string("", "Where `nix upgrade-nix` finds the latest Nix.", because("npm upgrades Firn")),
  "use-cgroups": boolean(false, "Run each build in a cgroup.", because("Firn confines builds with namespaces alone")),
};
