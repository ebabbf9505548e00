import { Command, Option } from "../../command.ts";
import { RegistryEditCommand } from "../../flakes/registry-command.ts";

export class RegistryAddCommand extends RegistryEditCommand {
  static override usage = Command.Usage({
    description: "add or replace a name in the user's flake registry",
    details: "Makes one flake reference, usually a short name, stand for another.",
    examples: [
      ["Use a release of Nixpkgs by default", "nix registry add nixpkgs github:NixOS/nixpkgs/nixos-25.05"],
      ["Give a name to the flake in this folder", "nix registry add tools ."],
    ],
  });

  from = Option.Positional({ name: "from-url", complete: "flake" });
  to = Option.Positional({ name: "to-url", complete: "flake" });

  async run(): Promise<void> {
    this.register(this.from, this.target(this.to));
  }
}
