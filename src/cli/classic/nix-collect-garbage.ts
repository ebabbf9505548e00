import { usageError } from "../../base/errors.ts";
import type { Session } from "../../installables/session.ts";
import { deleteGenerations, olderThan } from "../../profile/generations.ts";
import { writableProfiles } from "../../profile/locations.ts";
import { ClassicCommand, Command, Option } from "../command.ts";
import { collectGarbage } from "../store/collecting.ts";

export class NixCollectGarbage extends ClassicCommand {
  static override usage = Command.Usage({
    description: "delete old generations, and the store paths that nothing needs",
    details: `
      Without flags this is \`nix store gc\`. It can first delete old generations of your own profiles and channels, and
      of the shared ones that you may change. There is no rolling back to a generation that is deleted.
    `,
    examples: [
      ["Keep only what current generations need", "nix-collect-garbage -d"],
      ["Keep a month of history", "nix-collect-garbage --delete-older-than 30d"],
    ],
  });

  deleteOld = Option.Boolean("-d,--delete-old", { description: "First delete every generation but the current ones." });
  age = Option.Parsed("--delete-older-than", olderThan, {
    description: "First delete the generations that were out of use this many days ago, as in `30d`.",
    label: "period",
  });
  maxFreed = Option.Integer("--max-freed", { description: "Stop after freeing this many bytes.", label: "bytes" });
  dryRun = Option.Boolean("--dry-run", { description: "Say what would be deleted, and delete nothing." });

  async run(session: Session): Promise<void> {
    const { maxFreed, dryRun } = this;
    if (dryRun && maxFreed !== undefined) throw usageError("options --max-freed and --dry-run cannot be combined");
    for (const profile of this.deleteOld || this.age ? writableProfiles(session) : []) {
      session.events.say("info", `removing old generations of profile ${profile}`);
      await deleteGenerations(session, profile, this.age ?? { kind: "old" }, dryRun);
    }
    await collectGarbage(session, { maxFreed, dryRun }, (line) => this.print(line));
  }
}
