import type { Context } from "../../../base/context.ts";
import { Command, Option } from "../../command.ts";
import { fileOfArgument, innerPath } from "../../store/files.ts";
import { ListingCommand } from "../../store/listing.ts";

export class NarLsCommand extends ListingCommand {
  static override usage = Command.Usage({
    description: "list the files inside an archive",
    details: "The archive is an uncompressed NAR. In JSON, `narOffset` is where a file's contents start.",
    examples: [["List everything", "nix nar ls -lR hello.nar /"]],
  });

  nar = Option.Positional({ name: "nar", complete: "file" });
  file = Option.Positional({ name: "path" });

  async run(context: Context): Promise<void> {
    await this.listArchive(fileOfArgument(context, this.nar), innerPath(this.file), this.file);
  }
}
