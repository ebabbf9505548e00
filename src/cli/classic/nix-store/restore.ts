import { resolve } from "node:path";
import type { Context } from "../../../base/context.ts";
import { restoreNar } from "../../../formats/nar/restore.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";

export class RestoreOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "unpack an archive",
    details:
      "Reads a NAR from standard input. The target must not exist. If the archive is damaged, what came before " +
      "the damage stays.",
    examples: [["Unpack into a new directory", "nix-store --restore ./copy < src.nar"]],
  });

  target = Option.Positional({ name: "path", complete: "file" });

  async run({ cwd, settings }: Context): Promise<void> {
    await restoreNar(this.stdin(), resolve(cwd, this.target), { caseHack: settings.get("use-case-hack") });
  }
}
