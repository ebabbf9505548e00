import { Command } from "../command.ts";
import { RunFormatterCommand } from "../flakes/formatter-command.ts";

export class FmtCommand extends RunFormatterCommand {
  static override usage = Command.Usage({
    description: "reformat your code in the standard style",
    details: "Short for `nix formatter run`: builds the `formatter` of the flake here, and runs it with the arguments.",
    examples: [
      ["Format the project", "nix fmt"],
      ["Pass a flag on to the formatter", "nix fmt -- --check flake.nix"],
    ],
  });
}
