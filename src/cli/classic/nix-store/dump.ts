import type { Context } from "../../../base/context.ts";
import { dumpNar } from "../../../formats/nar/dump.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";
import { treeOfArgument } from "../../store/files.ts";

export class DumpOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "write a file or directory as an archive",
    details:
      "The NAR goes to standard output. It holds names, contents, link targets and the executable bit, so the " +
      "same tree always gives the same bytes.",
    examples: [["Archive a directory", "nix-store --dump ./src > src.nar"]],
  });

  file = Option.Positional({ name: "path", complete: "file" });

  async run(context: Context): Promise<void> {
    await this.writeStream(dumpNar(treeOfArgument(context, this.file)));
  }
}
