import type { Session } from "../../../installables/session.ts";
import { parseGenerationNumber, switchGeneration } from "../../../profile/generations.ts";
import { Command, Option } from "../../command.ts";
import { ProfileFlag } from "../../profiles/flags.ts";

export class ProfileRollbackCommand extends Command {
  static override usage = Command.Usage({
    description: "switch a profile to an earlier version",
    details: "The switch is one step, and deletes nothing: `--to` can go forward again.",
    examples: [
      ["Undo the last change", "nix profile rollback"],
      ["Go to version 12", "nix profile rollback --to 12"],
    ],
  });

  profile = Option.Group(ProfileFlag);
  to = Option.Parsed("--to", parseGenerationNumber, { description: "The version to switch to.", label: "version" });
  dryRun = Option.Boolean("--dry-run", { description: "Only say which version it would be." });

  run(session: Session): Promise<void> {
    return switchGeneration(session, this.profile.path(session), this.to, this.dryRun);
  }
}
