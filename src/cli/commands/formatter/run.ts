import { Command } from "../../command.ts";
import { RunFormatterCommand } from "../../flakes/formatter-command.ts";

export class FormatterRunCommand extends RunFormatterCommand {
  static override usage = Command.Usage({
    description: "reformat your code in the standard style",
    details: `
      Builds the output \`formatter.SYSTEM\` of the flake here, and runs its program with the arguments.
      The variable \`PRJ_ROOT\` tells it the root of the flake's repository.
    `,
    examples: [["Format two files", "nix formatter run flake.nix shell.nix"]],
  });
}
