import type { StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import type { Store } from "../../../store/store.ts";
import { Command, Option } from "../../command.ts";
import { collectAndReport } from "../../store/collecting.ts";
import { PathsOperation } from "../../store/operation.ts";

export class DeleteOperation extends PathsOperation {
  static override usage = Command.Usage({
    description: "delete store paths that nothing needs",
    details: "Deletes nothing if one of the paths is live, or if a path that is not listed refers to one.",
    examples: [["Delete a path", "nix-store --delete /nix/store/…-hello-2.12"]],
  });

  ignoreLiveness = Option.Boolean("--ignore-liveness", {
    description: "Delete them even if a link or a program holds them.",
  });

  protected operate(_session: Session, store: Store, paths: StorePath[]): Promise<void> {
    const { ignoreLiveness } = this;
    return collectAndReport(store, { action: "delete-specific", paths, ignoreLiveness }, (line) => this.print(line));
  }
}
