import type { Context } from "../../../base/context.ts";
import { dumpNar } from "../../../formats/nar/dump.ts";
import { Command, Option } from "../../command.ts";
import { refuseTerminal, treeOfArgument } from "../../store/files.ts";

export class NarPackCommand extends Command {
  static override usage = Command.Usage({
    description: "write a file or directory as an archive",
    details: "The NAR goes to standard output. The same tree always gives the same bytes.",
    examples: [["Archive a directory", "nix nar pack ./src > src.nar"]],
  });

  file = Option.Positional({ name: "path", complete: "file" });

  async run(context: Context): Promise<void> {
    refuseTerminal();
    await this.writeStream(dumpNar(treeOfArgument(context, this.file)));
  }
}
