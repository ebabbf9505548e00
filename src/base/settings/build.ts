import { availableParallelism } from "node:os";
import { boolean, choice, integer, list, map, parseSize, type SettingDefinition, string } from "./definition.ts";

const maxJobs: SettingDefinition<number> = {
  ...integer(1, "How many builds run at once; `auto` is one per core.", { aliases: ["build-max-jobs"] }),
  parse: (text) => (text === "auto" ? availableParallelism() : parseSize(text)),
};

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
  "build-dir": string("", "Where builds get their temporary directories."),
  "build-users-group": string("", "The group whose members run builds when Firn runs as root."),
  "extra-platforms": list([], "Other platforms that this machine can build for."),
  "system-features": list(["benchmark", "big-parallel", "nixos-test"], "The features that this machine offers."),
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
