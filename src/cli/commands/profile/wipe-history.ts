import type { Session } from "../../../installables/session.ts";
import { deleteGenerations, olderThan } from "../../../profile/generations.ts";
import { Command, Option } from "../../command.ts";
import { ProfileFlag } from "../../profiles/flags.ts";

export class ProfileWipeHistoryCommand extends Command {
  static override usage = Command.Usage({
    description: "delete the versions of a profile but the current one",
    details: "The next collection can then delete the packages that only those versions had.",
    examples: [["Keep what is needed to go back a month", "nix profile wipe-history --older-than 30d"]],
  });

  profile = Option.Group(ProfileFlag);
  age = Option.Parsed("--older-than", olderThan, {
    description: "Delete only versions that were out of use this many days ago, as in `30d`.",
    label: "age",
  });
  dryRun = Option.Boolean("--dry-run", { description: "Only list the versions that would be deleted." });

  run(session: Session): Promise<void> {
    return deleteGenerations(session, this.profile.path(session), this.age ?? { kind: "old" }, this.dryRun);
  }
}
