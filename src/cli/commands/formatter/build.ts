import { splitStorePath } from "../../../formats/store-path.ts";
import { linkResult } from "../../../installables/result-links.ts";
import type { Session } from "../../../installables/session.ts";
import { buildProgram } from "../../../shell/app.ts";
import { Command, Option } from "../../command.ts";
import { OutLinkFlags } from "../../flags/out-link.ts";
import { FormatterCommand } from "../../flakes/formatter-command.ts";

export class FormatterBuildCommand extends FormatterCommand {
  static override usage = Command.Usage({
    description: "build the current flake's formatter",
    details:
      "Prints the path of the formatter's program, so that an editor or a hook can run it without evaluating anything.",
    examples: [["Build it, and keep it as `.formatter`", "nix formatter build --out-link .formatter"]],
  });

  link = Option.Group(OutLinkFlags);

  async run(session: Session): Promise<void> {
    const program = await buildProgram(session, await this.parse("."));
    const { storePath } = splitStorePath((await session.store()).storeDir, program);
    if (this.link.wanted) await linkResult(session, storePath, this.link.prefix);
    this.print(program);
  }
}
