import { FirnError } from "../../base/errors.ts";
import { findBuildLog } from "../../build/find-log.ts";
import { basePathOf } from "../../formats/derived-path.ts";
import { describeInstallable, type Installable } from "../../installables/installable.ts";
import { resolveToOne } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { Command } from "../command.ts";
import { InstallableCommand } from "../installables-command.ts";

export class LogCommand extends InstallableCommand {
  static override usage = Command.Usage({
    description: "show the log of a build",
    details: "Prints what the builder of an installable wrote. If it was not built here, the substituters are asked.",
    examples: [
      ["Show how GNU Hello was built", "nix log nixpkgs#hello"],
      ["Show the log behind a result link", "nix log ./result"],
    ],
  });

  async run(session: Session, installable: Installable): Promise<void> {
    const { path } = await resolveToOne(session, installable);
    const log = await findBuildLog(session, await session.store(), basePathOf(path));
    if (!log)
      throw new FirnError(`build log of '${describeInstallable(installable)}' is not available`, { kind: "not-found" });
    await this.writeBuildLog(log);
  }
}
