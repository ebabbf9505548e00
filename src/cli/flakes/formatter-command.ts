import { usageError } from "../../base/errors.ts";
import { workingCopyOf } from "../../fetch/working-copy.ts";
import type { FlakeSearch } from "../../installables/installable.ts";
import type { Session } from "../../installables/session.ts";
import { buildProgram } from "../../shell/app.ts";
import { launchInStore } from "../../shell/launch.ts";
import { Option } from "../command.ts";
import { SourceCommand } from "../installables-command.ts";

/** A command about the `formatter` output of the flake in the working folder. */
export abstract class FormatterCommand extends SourceCommand {
  protected override flakeSearch(system: string): FlakeSearch {
    return { defaults: [`formatter.${system}`], prefixes: [] };
  }
}

/** What `nix fmt` and `nix formatter run` do. */
export abstract class RunFormatterCommand extends FormatterCommand {
  arguments = Option.Rest({ name: "args", complete: "file" });

  async run(session: Session): Promise<void> {
    const installable = await this.parse(".");
    if (installable.kind !== "flake")
      throw usageError("a formatter belongs to a flake, so '--file' and '--expr' do not apply");
    const program = await buildProgram(session, installable);
    const env = { ...session.env, PRJ_ROOT: workingCopyOf(session, installable.ref.input) };
    const launch = launchInStore(session, await session.store(), { program, args: [program, ...this.arguments], env });
    await this.release();
    launch();
  }
}
