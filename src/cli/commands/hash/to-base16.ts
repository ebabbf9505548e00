import { Command } from "../../command.ts";
import { OldConvertCommand } from "../../store/hashing.ts";

export class ToBase16Command extends OldConvertCommand {
  static override usage = Command.Usage({
    description: "print hashes in hexadecimal (deprecated)",
    details: "The old name of `nix hash convert --to base16`.",
    examples: [["Convert a hash", "nix hash to-base16 sha1-gA1Zz808BekAy04hS+SPa4hqCN8="]],
  });

  protected readonly format = "base16";
}
