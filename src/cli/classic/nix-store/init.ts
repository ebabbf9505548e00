import type { Session } from "../../../installables/session.ts";
import { ClassicCommand, Command } from "../../command.ts";

export class InitOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "create the store if it does not exist",
    details: "Any other use of the store does the same.",
    examples: [["Create a store in a folder", "nix-store --init --store ./root"]],
  });

  async run(session: Session): Promise<void> {
    await session.store();
  }
}
