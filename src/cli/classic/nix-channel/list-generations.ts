import type { Session } from "../../../installables/session.ts";
import { listGenerations } from "../../../profile/generations.ts";
import { channelsProfile } from "../../../profile/locations.ts";
import { renderGenerations } from "../../../ui/generation-list.ts";
import { ClassicCommand, Command } from "../../command.ts";

export class ListGenerationsOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "list the states that the channels have been in",
    details: "Each update or removal that changed anything made a generation.",
    examples: [["See what there is to go back to", "nix-channel --list-generations"]],
  });

  async run(session: Session): Promise<void> {
    this.write(renderGenerations(listGenerations(channelsProfile(session))));
  }
}
