import type { StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import { invalidPath } from "../../../store/queries.ts";
import type { Store } from "../../../store/store.ts";
import { Command, Option } from "../../command.ts";
import { PathsOperation } from "../../store/operation.ts";

export class CheckValidityOperation extends PathsOperation {
  static override usage = Command.Usage({
    description: "fail unless paths are valid",
    details: "Prints nothing when all of them are.",
    examples: [["List those that are missing", "nix-store --check-validity --print-invalid /nix/store/…-hello-2.12"]],
  });

  printInvalid = Option.Boolean("--print-invalid", { description: "Print the invalid paths, and succeed." });

  protected async operate(_session: Session, store: Store, paths: StorePath[]): Promise<void> {
    const valid = await store.queryValidPaths(paths);
    for (const path of paths.filter((path) => !valid.has(path))) {
      if (!this.printInvalid) throw invalidPath(path);
      this.print(path);
    }
  }
}
