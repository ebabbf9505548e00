import { readFileSync } from "node:fs";
import { usageError } from "../../base/errors.ts";
import { packageFile } from "../../base/package.ts";
import { suggest } from "../../base/suggest.ts";
import { Command, Option } from "../command.ts";

const SHELLS = ["bash", "fish", "zsh"];

export class CompletionCommand extends Command {
  static override feature = undefined;
  static override usage = Command.Usage({
    description: "print the completion script for a shell",
    details: `
      With the script loaded, Tab completes the commands, flags, settings, files, flake attributes and flake inputs
      of \`nix\`, \`firn\` and the classic programs.
    `,
    examples: [
      ["In ~/.bashrc", "source <(nix completion bash)"],
      ["In ~/.zshrc, after compinit", "source <(nix completion zsh)"],
      ["In ~/.config/fish/config.fish", "nix completion fish | source"],
    ],
  });

  shell = Option.Positional({ name: "shell", complete: SHELLS });

  async run(): Promise<void> {
    if (!SHELLS.includes(this.shell))
      throw usageError(`there is completion for ${SHELLS.join(", ")}, but not for '${this.shell}'`, {
        suggestions: suggest(this.shell, SHELLS),
      });
    this.write(readFileSync(packageFile(`src/cli/completion/scripts/nix.${this.shell}`)));
  }
}
