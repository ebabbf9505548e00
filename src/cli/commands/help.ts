import type { Session } from "../../installables/session.ts";
import { isClassic, route } from "../arguments/route.ts";
import { isCommand, membersOf } from "../catalogue.ts";
import { Command, Option } from "../command.ts";
import { showHelp } from "../help/help.ts";

export class HelpCommand extends Command {
  static override feature = undefined;
  static override usage = Command.Usage({
    description: "describe a command",
    details: "Prints the same page as `--help`. Without a name it lists the commands.",
    examples: [["Describe `nix store gc`", "nix help store gc"]],
  });

  words = Option.Rest({ name: "command" });

  async run({ env }: Session): Promise<void> {
    const [first = ""] = this.words;
    if (isClassic(first) && (isCommand(first) || membersOf(first).length > 0))
      return showHelp(first, this.invocation.display, env);
    const { name, mistake } = route("nix", this.words);
    if (mistake) throw mistake;
    await showHelp(name, this.invocation.display, env);
  }
}
