import { Command } from "../../command.ts";
import { AddingCommand } from "../../store/adding.ts";

export class AddCommand extends AddingCommand {
  static override usage = Command.Usage({
    description: "copy a file or directory to the store",
    details:
      "Prints the store path, which depends only on the name and the contents. Nothing keeps the path from being " +
      "collected afterwards.",
    examples: [
      ["Add a directory", "nix store add ./src"],
      ["Supply a download that a derivation expects", "nix store add --mode flat hello-2.12.tar.gz"],
    ],
  });

  protected readonly usualMethod = "nar";
}
