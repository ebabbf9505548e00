import { usageError } from "../../../base/errors.ts";
import type { Installable } from "../../../installables/installable.ts";
import type { Session } from "../../../installables/session.ts";
import { Command } from "../../command.ts";
import { StorePathsCommand } from "../../installables-command.ts";
import { refuseTerminal } from "../../store/files.ts";

export class DumpPathCommand extends StorePathsCommand {
  static override usage = Command.Usage({
    description: "write a store path as an archive",
    details: "The NAR goes to standard output. The path must be valid.",
    examples: [["Archive a result", "nix store dump-path ./result > result.nar"]],
  });

  async run(session: Session, installables: Installable[]): Promise<void> {
    refuseTerminal();
    const [path, ...others] = await this.storePaths(session, installables);
    if (!path || others.length > 0) throw usageError("this command requires exactly one store path");
    await this.writeStream((await session.store()).readNar(path));
  }
}
