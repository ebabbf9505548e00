import type { Context } from "../../../base/context.ts";
import { FirnError } from "../../../base/errors.ts";
import { extractFile } from "../../../formats/nar/extract.ts";
import { Command, Option } from "../../command.ts";
import { fileOfArgument, innerPath } from "../../store/files.ts";

export class NarCatCommand extends Command {
  static override usage = Command.Usage({
    description: "print a file inside an archive",
    details: "The archive is an uncompressed NAR, and may be a pipe.",
    examples: [["Read a file", "nix nar cat hello.nar /share/info/hello.info"]],
  });

  nar = Option.Positional({ name: "nar", complete: "file" });
  file = Option.Positional({ name: "path" });

  async run(context: Context): Promise<void> {
    const missing = (): FirnError => new FirnError(`NAR does not contain regular file '${this.file}'`);
    await this.writeStream(extractFile(fileOfArgument(context, this.nar), innerPath(this.file), missing));
  }
}
