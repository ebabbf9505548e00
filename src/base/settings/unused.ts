import { boolean, integer, list, string } from "./definition.ts";

const because = (ignored: string): { ignored: string } => ({ ignored });

const NO_PROFILER = because("Firn has no evaluation profiler");

/** Settings of Nix that Firn accepts, so that an existing nix.conf loads, but does not act on. */
export const unusedSettings = {
  "build-hook": list(
    [],
    "The program that hands builds to other machines.",
    because("Firn talks to `builders` itself"),
  ),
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
  "plugin-files": list([], "Shared libraries to load.", because("Firn cannot load the plugins of C++ Nix")),
  "upgrade-nix-store-path-url": string(
    "",
    "Where `nix upgrade-nix` finds the latest Nix.",
    because("npm upgrades Firn"),
  ),
  "use-cgroups": boolean(false, "Run each build in a cgroup.", because("Firn confines builds with namespaces alone")),
};
