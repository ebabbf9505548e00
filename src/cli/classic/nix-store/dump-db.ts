import { printRegistration } from "../../../formats/registration.ts";
import type { StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { requirePathInfo } from "../../../store/queries.ts";
import type { Store } from "../../../store/store.ts";
import { Command } from "../../command.ts";
import { PathsOperation } from "../../store/operation.ts";

export class DumpDbOperation extends PathsOperation {
  static override usage = Command.Usage({
    description: "print the database's entries as text",
    details:
      "Prints the entries of the given paths, or of all. `nix-store --load-db` reads them back. Signatures and " +
      "content addresses are not included.",
    examples: [["Back up the database", "nix-store --dump-db > registration"]],
  });

  protected async operate(_session: Session, store: Store, paths: StorePath[]): Promise<void> {
    for (const path of paths.length > 0 ? paths : await capability(store, "index").queryAllPaths()) {
      this.write(printRegistration(await requirePathInfo(store, path)));
    }
  }
}
