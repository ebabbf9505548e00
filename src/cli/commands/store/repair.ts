import type { Installable } from "../../../installables/installable.ts";
import type { Session } from "../../../installables/session.ts";
import { Command } from "../../command.ts";
import { StorePathsCommand } from "../../installables-command.ts";
import { repairPath } from "../../store/realising.ts";

export class RepairCommand extends StorePathsCommand {
  static override usage = Command.Usage({
    description: "replace paths by fresh copies",
    details:
      "Each path is downloaded again, or else built again by its deriver. The old files stay until the new ones " +
      "are whole. `nix store verify` finds damaged paths.",
    examples: [["Repair a path", "nix store repair /nix/store/…-hello-2.12"]],
  });

  async run(session: Session, installables: Installable[]): Promise<void> {
    for (const path of await this.storePaths(session, installables)) await repairPath(session, path);
  }
}
