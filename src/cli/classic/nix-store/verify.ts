import type { StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";
import { repairPath } from "../../store/realising.ts";

export class VerifyOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "check the database against the disk",
    details: "Forgets paths that have vanished and that nothing refers to. Exits with 1 if other damage remains.",
    examples: [["Find and mend damaged paths", "nix-store --verify --check-contents --repair"]],
  });

  checkContents = Option.Boolean("--check-contents", { description: "Also hash every path, which takes long." });
  repair = Option.Boolean("--repair", { description: "Download or build damaged paths again." });

  async run(session: Session): Promise<void> {
    const maintenance = capability(await session.store(), "maintenance");
    const repair = this.repair ? (path: StorePath) => repairPath(session, path) : undefined;
    if (await maintenance.verify({ checkContents: this.checkContents, repair })) return;
    session.events.warn("not all store errors were fixed");
    this.exitCode = 1;
  }
}
