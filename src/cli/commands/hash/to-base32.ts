import { Command } from "../../command.ts";
import { OldConvertCommand } from "../../store/hashing.ts";

export class ToBase32Command extends OldConvertCommand {
  static override usage = Command.Usage({
    description: "print hashes in Nix's base 32 (deprecated)",
    details: "The old name of `nix hash convert --to nix32`.",
    examples: [["Convert a hash", "nix hash to-base32 sha1-gA1Zz808BekAy04hS+SPa4hqCN8="]],
  });

  protected readonly format = "nix32";
}
