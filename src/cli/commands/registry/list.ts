import { printInput } from "../../../fetch/input.ts";
import { ALL_REGISTRIES } from "../../../fetch/registries.ts";
import { printFlakeRef } from "../../../flake/reference.ts";
import type { Session } from "../../../installables/session.ts";
import { Command } from "../../command.ts";

export class RegistryListCommand extends Command {
  static override readonly feature = "flakes" as const;

  static override usage = Command.Usage({
    description: "list available Nix flakes",
    details:
      "Prints each entry of the user's, the system's and the global registry. The first that matches a name counts.",
    examples: [["List every known name", "nix registry list"]],
  });

  async run({ fetcher }: Session): Promise<void> {
    for (const name of ALL_REGISTRIES) {
      for (const { from, to, dir = "" } of await fetcher.registries.entries(name)) {
        this.print(`${name.padEnd(6)} ${printInput(from)} ${printFlakeRef({ input: to, dir })}`);
      }
    }
  }
}
