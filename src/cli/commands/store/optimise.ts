import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { Command } from "../../command.ts";

export class OptimiseCommand extends Command {
  static override usage = Command.Usage({
    description: "save space by hard-linking identical files",
    details:
      "Finds files with the same contents and executable bit, and replaces them by hard links to one copy. The " +
      "setting `auto-optimise-store` does the same as paths are added.",
    examples: [["Optimise the store", "nix store optimise"]],
  });

  async run(session: Session): Promise<void> {
    await capability(await session.store(), "maintenance").optimise();
  }
}
