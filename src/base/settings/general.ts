import { boolean, choice, list, string } from "./definition.ts";

const MACHINES: Partial<Record<string, string>> = { x64: "x86_64", arm64: "aarch64", ia32: "i686", arm: "armv7l" };

export const NATIVE_SYSTEM = `${MACHINES[process.arch] ?? process.arch}-${process.platform}`;

export const generalSettings = {
  system: string(() => NATIVE_SYSTEM, "The platform that this machine builds for."),
  "experimental-features": list(["flakes", "nix-command"], "The experimental features that are turned on."),
  "show-trace": boolean(false, "Show every frame of an evaluation error."),
  "json-log-path": string("", "A file or socket that gets a copy of the log in the `internal-json` format."),
  "derivation-json-format": choice(["3", "1", "2", "4"], "The JSON version that `nix derivation show` prints.", {
    firnOnly: true,
  }),
};
