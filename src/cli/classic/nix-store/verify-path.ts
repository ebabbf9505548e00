import type { StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import { hashStoredPath, modifiedMessage } from "../../../store/contents.ts";
import { requirePathInfo } from "../../../store/queries.ts";
import type { Store } from "../../../store/store.ts";
import { Command } from "../../command.ts";
import { PathsOperation } from "../../store/operation.ts";

export class VerifyPathOperation extends PathsOperation {
  static override usage = Command.Usage({
    description: "check that paths are unchanged",
    details: "Compares each path's contents with the hash in the database. Exits with 1 if one differs.",
    examples: [["Check a result and all that it needs", "nix-store --verify-path $(nix-store -qR ./result)"]],
  });

  protected async operate({ events }: Session, store: Store, paths: StorePath[]): Promise<void> {
    for (const path of paths) {
      events.say("talkative", `checking path '${path}'...`);
      const info = await requirePathInfo(store, path);
      const { hash } = await hashStoredPath(store, info);
      if (hash === info.narHash) continue;
      events.say("error", modifiedMessage(info, hash));
      this.exitCode = 1;
    }
  }
}
