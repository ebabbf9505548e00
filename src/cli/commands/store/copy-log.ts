import { FirnError } from "../../../base/errors.ts";
import { logIn } from "../../../build/find-log.ts";
import type { Installable } from "../../../installables/installable.ts";
import { toDerivations } from "../../../installables/resolve.ts";
import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { Option } from "../../command.ts";
import { CopyFlags } from "../../flags/copy.ts";
import { InstallablesCommand } from "../../installables-command.ts";

export class CopyLogCommand extends InstallablesCommand {
  static override usage = InstallablesCommand.Usage({
    description: "copy build logs between stores",
    details: "Copies the log of each installable's derivation. `nix copy` copies no logs.",
    examples: [
      ["Publish a package's log", "nix store copy-log --to file:///srv/cache .#app"],
      ["Keep a log from a cache", "nix store copy-log --from https://cache.nixos.org nixpkgs#hello"],
    ],
  });

  stores = Option.Group(CopyFlags);

  protected override prepare(session: Session): Promise<void> {
    this.stores.apply(session, this.evaluation);
    return super.prepare(session);
  }

  async run(session: Session, installables: Installable[]): Promise<void> {
    const to = capability(await session.openStore(this.stores.destination), "logs");
    const from = await session.store();
    capability(from, "logs");
    for (const drvPath of await toDerivations(session, installables)) {
      const log = await logIn(from, drvPath);
      if (!log) throw new FirnError(`build log for '${drvPath}' is not available`, { kind: "not-found" });
      await to.addLog(drvPath, log);
    }
  }
}
