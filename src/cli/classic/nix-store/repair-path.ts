import type { StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import type { Store } from "../../../store/store.ts";
import { Command } from "../../command.ts";
import { PathsOperation } from "../../store/operation.ts";
import { repairPath } from "../../store/realising.ts";

export class RepairPathOperation extends PathsOperation {
  static override usage = Command.Usage({
    description: "replace paths by fresh copies",
    details:
      "Each path is downloaded again, or else built again by its deriver. The old files stay until the new ones " +
      "are whole.",
    examples: [["Repair a path", "nix-store --repair-path /nix/store/…-hello-2.12"]],
  });

  protected async operate(session: Session, _store: Store, paths: StorePath[]): Promise<void> {
    for (const path of paths) await repairPath(session, path);
  }
}
