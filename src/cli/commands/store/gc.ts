import { usageError } from "../../../base/errors.ts";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";
import { collectGarbage } from "../../store/collecting.ts";

export class GcCommand extends Command {
  static override usage = Command.Usage({
    description: "delete the store paths that nothing needs",
    details:
      "A path stays if it can be reached from a result link, a profile, a running program or a running command " +
      "of Firn or Nix. Builds go on while the collector runs.",
    examples: [
      ["Collect everything", "nix store gc"],
      ["Free about 1 GiB", "nix store gc --max 1G"],
    ],
  });

  max = Option.Integer("--max", { description: "Stop after freeing this many bytes." });
  dryRun = Option.Boolean("--dry-run", { description: "Only count the paths that would be deleted." });

  async run(session: Session): Promise<void> {
    if (this.dryRun && this.max !== undefined) throw usageError("options --max and --dry-run cannot be combined");
    await collectGarbage(session, { maxFreed: this.max, dryRun: this.dryRun }, (line) => this.print(line));
  }
}
