import { listTree } from "../../../formats/nar/listing.ts";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";
import { ListingCommand, noSuchPath } from "../../store/listing.ts";
import { objectFileOf } from "../../store/object-file.ts";

export class StoreLsCommand extends ListingCommand {
  static override usage = Command.Usage({
    description: "list the files inside a store path",
    details: "With `--store` this reads from a binary cache or another machine, and adds nothing to the local store.",
    examples: [["List a package in full", "nix store ls -lR /nix/store/…-hello-2.12"]],
  });

  file = Option.Positional({ name: "path", complete: "file" });

  async run(session: Session): Promise<void> {
    const { store, storePath, inner, tree } = await objectFileOf(session, this.file);
    if (!tree) return this.listArchive(store.readNar(storePath), inner, this.file);
    if (!tree.stat(inner)) throw noSuchPath(this.file);
    this.list(listTree(tree, inner, this.recursive ? undefined : 1), inner);
  }
}
