import { Command, Option } from "../../command.ts";
import { RegistryEditCommand } from "../../flakes/registry-command.ts";

export class RegistryRemoveCommand extends RegistryEditCommand {
  static override usage = Command.Usage({
    description: "remove a name from the user's flake registry",
    details: "The name then means whatever the system's or the global registry says.",
    examples: [["Undo a pin of Nixpkgs", "nix registry remove nixpkgs"]],
  });

  url = Option.Positional({ name: "url", complete: "flake" });

  async run(): Promise<void> {
    this.register(this.url);
  }
}
