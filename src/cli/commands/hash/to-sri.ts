import { Command } from "../../command.ts";
import { OldConvertCommand } from "../../store/hashing.ts";

export class ToSriCommand extends OldConvertCommand {
  static override usage = Command.Usage({
    description: "print hashes in the SRI format (deprecated)",
    details: "The old name of `nix hash convert --to sri`.",
    examples: [["Convert a hash", "nix hash to-sri sha1-gA1Zz808BekAy04hS+SPa4hqCN8="]],
  });

  protected readonly format = "sri";
}
