import { Command } from "../../command.ts";
import { AddingCommand } from "../../store/adding.ts";

export class AddFileCommand extends AddingCommand {
  static override usage = Command.Usage({
    description: "copy a file to the store (deprecated)",
    details: "The old name of `nix store add --mode flat`.",
    examples: [["Add a download", "nix store add-file hello-2.12.tar.gz"]],
  });

  protected readonly usualMethod = "flat";
}
