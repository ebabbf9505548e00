import type { Installable } from "../../../installables/installable.ts";
import type { Session } from "../../../installables/session.ts";
import { openStore } from "../../../store/open.ts";
import { Command, Option } from "../../command.ts";
import { StorePathsCommand } from "../../installables-command.ts";
import { collectAndReport } from "../../store/collecting.ts";

export class DeleteCommand extends StorePathsCommand {
  static override usage = Command.Usage({
    description: "delete store paths that nothing needs",
    details: "Deletes nothing if one of the paths is live, or if a path that is not listed refers to one.",
    examples: [["Delete a path", "nix store delete /nix/store/…-hello-2.12"]],
  });

  ignoreLiveness = Option.Boolean("--ignore-liveness", {
    description: "Delete them even if a link or a program holds them.",
  });

  async run(session: Session, installables: Installable[]): Promise<void> {
    const paths = await this.storePaths(session, installables);
    // Evaluating makes temporary roots, which last as long as the session's own stores are open.
    await session.close();
    const store = await openStore(session);
    const options = { action: "delete-specific", paths, ignoreLiveness: this.ignoreLiveness } as const;
    await collectAndReport(store, options, (line) => this.print(line)).finally(() => store.close());
  }
}
