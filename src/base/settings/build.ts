import { accessSync, constants } from "node:fs";
import { availableParallelism } from "node:os";
import { boolean, choice, integer, list, map, parseSize, type SettingDefinition, string } from "./definition.ts";

const maxJobs: SettingDefinition<number> = {
  ...integer(1, "How many builds run at once; `auto` is one per core.", { aliases: ["build-max-jobs"] }),
  parse: (text) => (text === "auto" ? availableParallelism() : parseSize(text)),
};

function machineFeatures(): string[] {
  try {
    accessSync("/dev/kvm", constants.R_OK | constants.W_OK);
    return ["benchmark", "big-parallel", "kvm", "nixos-test"];
  } catch {
    return ["benchmark", "big-parallel", "nixos-test"];
  }
}

const isRoot = (): boolean => process.geteuid?.() === 0;
const narrowerPlatforms = process.platform === "linux" && process.arch === "x64" ? ["i686-linux"] : [];

export const buildSettings = {
  "max-jobs": maxJobs,
  "max-substitution-jobs": integer(16, "How many downloads run at once.", { aliases: ["substitution-max-jobs"] }),
  cores: integer(0, "The `NIX_BUILD_CORES` of each build; 0 is all of them.", { aliases: ["build-cores"] }),
  "keep-going": boolean(false, "Go on with other builds after one fails."),
  "keep-failed": boolean(false, "Keep the directory of a failed build."),
  fallback: boolean(false, "Build a path whose download fails.", { aliases: ["build-fallback"] }),
  "always-allow-substitutes": boolean(false, "Download even the derivations that set `allowSubstitutes = false`."),
  timeout: integer(0, "Seconds that a build may take; 0 is no limit.", { aliases: ["build-timeout"] }),
  "max-silent-time": integer(0, "Seconds that a build may print nothing; 0 is no limit.", {
    aliases: ["build-max-silent-time"],
  }),
  "max-build-log-size": integer(0, "Bytes that a build may print; 0 is no limit.", { aliases: ["build-max-log-size"] }),
  "keep-build-log": boolean(true, "Store each build's log.", { aliases: ["build-keep-log"] }),
  "compress-build-log": boolean(true, "Compress stored logs.", { aliases: ["build-compress-log"] }),
  "log-lines": integer(25, "How many lines of a failed build's log to show."),
  "print-missing": boolean(true, "List what will be built and downloaded."),
  "build-dir": string("", "Where builds get their temporary directories. By default `builds` in the state directory."),
  "build-users-group": string(
    "",
    "The group whose members run builds when Firn runs as root. By default `nixbld`, if it exists.",
  ),
  "auto-allocate-uids": boolean(
    false,
    "As root, run builds under user IDs from `start-id` on, which need no accounts.",
  ),
  "start-id": integer(0x34000000, "The first user ID that `auto-allocate-uids` hands out."),
  "id-count": integer(128 << 16, "How many user IDs `auto-allocate-uids` may use. Each build takes 65,536."),
  "require-drop-supplementary-groups": boolean(
    isRoot,
    "Refuse to build if the sandbox would keep this user's other groups.",
  ),
  "filter-syscalls": boolean(true, "Keep builders from making setuid files and extended attributes."),
  "allow-new-privileges": boolean(false, "Let builders gain rights by running setuid programs."),
  "impersonate-linux-26": boolean(false, "Tell builders that the kernel is Linux 2.6.", {
    aliases: ["build-impersonate-linux-26"],
  }),
  "extra-platforms": list(narrowerPlatforms, "Other platforms that this machine can build for."),
  "system-features": list(machineFeatures, "The features that this machine offers."),
  "allowed-impure-host-deps": list([], "The host directories from which a derivation's `__impureHostDeps` may come."),
  sandbox: choice(["true", "false", "relaxed"], "Isolate builds; `relaxed` lets a derivation opt out.", {
    aliases: ["build-use-chroot", "build-use-sandbox"],
  }),
  "sandbox-fallback": boolean(true, "Build without a sandbox where the kernel allows none."),
  "sandbox-paths": list([], "Host paths that builds see, as `path`, `inside=outside` or `optional?`.", {
    aliases: ["build-chroot-dirs", "build-sandbox-paths"],
  }),
  "sandbox-build-dir": string("/build", "The build directory's name inside the sandbox."),
  "sandbox-dev-shm-size": string("50%", "The size of `/dev/shm` inside the sandbox."),
  "impure-env": map("Values for the `impureEnvVars` of fixed-output derivations."),
  "hashed-mirrors": list([], "Servers that `builtin:fetchurl` asks for a file by its hash."),
  "pre-build-hook": string("", "A program that may add sandbox paths before each build."),
  "post-build-hook": string("", "A program that runs after each build."),
  "diff-hook": string("", "A program that compares two results of one derivation."),
  "run-diff-hook": boolean(false, "Run `diff-hook` when a rebuild differs."),
};
