import { join } from "node:path";

/** The folder that `.ci/install-nix` fills. Tests that need C++ Nix are skipped without it: `test.runIf(HAS_PEER)`. */
const FOLDER = process.env.FIRN_TEST_NIX ?? "";

export const HAS_PEER = FOLDER !== "";

/** The path of one of C++ Nix's programs, to give to `Machine.run`. `old` is Nix 2.8, and also has OpenSSH. */
export function peer(program: string, release: "current" | "old" = "current") {
  return join(FOLDER, release, "bin", program);
}

/** `nix` itself, with the features on that Firn has on. */
export function peerNix(release: "current" | "old" = "current") {
  return [peer("nix", release), "--extra-experimental-features", "nix-command flakes"];
}
