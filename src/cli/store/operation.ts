import type { StorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import { storePathOfArgument } from "../../store/path-argument.ts";
import type { Store } from "../../store/store.ts";
import { ClassicCommand, Option } from "../command.ts";

/** An operation of `nix-store` whose arguments are a list, which may also come on standard input. */
export abstract class ListOperation extends ClassicCommand {
  fromStdin = Option.Boolean("--stdin", { description: "Also read arguments from standard input." });
  given = Option.Rest({ name: "paths", complete: "file" });

  protected async words(): Promise<string[]> {
    return [...this.given, ...(this.fromStdin ? await this.stdinWords() : [])];
  }
}

/** An operation of `nix-store` on store paths, each given as itself, as a file inside it, or as a link to it. */
export abstract class PathsOperation extends ListOperation {
  readOnly = Option.Boolean("--readonly-mode", {
    description: "Add nothing to the store.",
    ignored: "only '--add' and '--add-fixed' heed it",
    hidden: true,
  });

  protected abstract operate(session: Session, store: Store, paths: StorePath[]): Promise<void>;

  async run(session: Session): Promise<void> {
    const store = await session.store();
    const paths = (await this.words()).map((word) => storePathOfArgument(store.storeDir, session.cwd, word));
    await this.operate(session, store, paths);
  }
}

export abstract class AddingOperation extends ListOperation {
  dryRun = Option.Boolean("--readonly-mode", { description: "Only print the paths that they would get." });
}
