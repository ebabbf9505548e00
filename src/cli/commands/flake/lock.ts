import { Command } from "../../command.ts";
import { FlakeCommand } from "../../flakes/flake-command.ts";

export class FlakeLockCommand extends FlakeCommand {
  static override usage = Command.Usage({
    description: "create missing lock file entries",
    details: `
      Brings \`flake.lock\` into line with \`flake.nix\`: inputs that are new or have another URL are locked, and those
      that are gone are dropped. Every other input stays at its version; \`nix flake update\` moves it on.
    `,
    examples: [
      ["Lock the flake in this folder", "nix flake lock"],
      ["Pin one input to a branch of your choice", "nix flake lock --override-input nixpkgs nixpkgs/nixos-25.05"],
    ],
  });

  run(): Promise<void> {
    return this.writeLockFile({ failOnUnlocked: true });
  }
}
