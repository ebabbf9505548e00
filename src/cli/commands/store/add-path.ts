import { Command } from "../../command.ts";
import { AddingCommand } from "../../store/adding.ts";

export class AddPathCommand extends AddingCommand {
  static override usage = Command.Usage({
    description: "copy a directory to the store (deprecated)",
    details: "The old name of `nix store add`.",
    examples: [["Add a directory", "nix store add-path ./src"]],
  });

  protected readonly usualMethod = "nar";
}
