import type { StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import { exportPaths } from "../../../store/export.ts";
import type { Store } from "../../../store/store.ts";
import { Command } from "../../command.ts";
import { PathsOperation } from "../../store/operation.ts";

export class ExportOperation extends PathsOperation {
  static override usage = Command.Usage({
    description: "write store paths as one stream",
    details:
      "The stream holds each path's contents, references and deriver, but no signatures. It goes to standard " +
      "output, for `nix-store --import`. References are not added by themselves.",
    examples: [["Export a whole closure", "nix-store --export $(nix-store -qR ./result) > closure"]],
  });

  protected operate(_session: Session, store: Store, paths: StorePath[]): Promise<void> {
    return this.writeStream(exportPaths(store, paths));
  }
}
