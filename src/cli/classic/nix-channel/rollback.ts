import type { Session } from "../../../installables/session.ts";
import { parseGenerationNumber, switchGeneration } from "../../../profile/generations.ts";
import { channelsProfile } from "../../../profile/locations.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";

export class RollbackOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "undo an update of the channels",
    details: "Switches to the generation before the current one, or to the one that is named.",
    examples: [["Undo the last update", "nix-channel --rollback"]],
  });

  generation = Option.Optional({ name: "generation" });

  run(session: Session): Promise<void> {
    const number = this.generation === undefined ? undefined : parseGenerationNumber(this.generation);
    return switchGeneration(session, channelsProfile(session), number);
  }
}
