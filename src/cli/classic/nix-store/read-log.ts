import { FirnError } from "../../../base/errors.ts";
import { logIn } from "../../../build/find-log.ts";
import type { StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import type { Store } from "../../../store/store.ts";
import { Command } from "../../command.ts";
import { PathsOperation } from "../../store/operation.ts";

export class ReadLogOperation extends PathsOperation {
  static override usage = Command.Usage({
    description: "print the logs of builds",
    details: "Each path is a derivation, or an output whose deriver is known. `nix log` also asks the substituters.",
    examples: [["Read a result's log", "nix-store --read-log ./result"]],
  });

  protected async operate(_session: Session, store: Store, paths: StorePath[]): Promise<void> {
    for (const path of paths) {
      const log = await logIn(store, path);
      if (!log) throw new FirnError(`build log of derivation '${path}' is not available`, { kind: "not-found" });
      await this.writeBuildLog(log);
    }
  }
}
