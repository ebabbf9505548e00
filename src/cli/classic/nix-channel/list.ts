import type { Session } from "../../../installables/session.ts";
import { readChannels } from "../../../profile/channels.ts";
import { ClassicCommand, Command } from "../../command.ts";

export class ListOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "list the subscribed channels",
    details: "Prints the name and the URL of each line of `~/.nix-channels`.",
    examples: [["See where packages come from", "nix-channel --list"]],
  });

  async run(session: Session): Promise<void> {
    for (const [name, url] of readChannels(session)) this.print(`${name} ${url}`);
  }
}
