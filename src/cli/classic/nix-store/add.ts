import type { Session } from "../../../installables/session.ts";
import { Command } from "../../command.ts";
import { addArgument } from "../../store/adding.ts";
import { AddingOperation } from "../../store/operation.ts";

export class AddOperation extends AddingOperation {
  static override usage = Command.Usage({
    description: "copy files or directories to the store",
    details: "Prints each store path. A link is added as a link.",
    examples: [["Add a directory", "nix-store --add ./src"]],
  });

  async run(session: Session): Promise<void> {
    for (const file of await this.words())
      this.print(await addArgument(session, file, { method: "nar", algorithm: "sha256", dryRun: this.dryRun }));
  }
}
