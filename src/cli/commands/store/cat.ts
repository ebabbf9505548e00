import { FirnError } from "../../../base/errors.ts";
import { extractFile } from "../../../formats/nar/extract.ts";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";
import { noSuchPath } from "../../store/listing.ts";
import { objectFileOf } from "../../store/object-file.ts";

export class StoreCatCommand extends Command {
  static override usage = Command.Usage({
    description: "print a file inside a store path",
    details: "With `--store` this reads from a binary cache or another machine, and adds nothing to the local store.",
    examples: [["Read a file", "nix store cat /nix/store/…-hello-2.12/share/info/hello.info"]],
  });

  file = Option.Positional({ name: "path", complete: "file" });

  async run(session: Session): Promise<void> {
    const { store, storePath, inner, tree } = await objectFileOf(session, this.file);
    const notRegular = (): FirnError => new FirnError(`path '${this.file}' is not a regular file`);
    if (!tree) return this.writeStream(extractFile(store.readNar(storePath), inner, notRegular));
    const status = tree.stat(inner);
    if (status?.type !== "regular") throw status ? notRegular() : noSuchPath(this.file);
    await this.writeStream(tree.readChunks(inner));
  }
}
