import { resolve } from "node:path";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";
import { TemplateCommand } from "../../flakes/template-command.ts";

export class FlakeNewCommand extends TemplateCommand {
  static override usage = Command.Usage({
    description: "create a flake in the specified directory from a template",
    details: "Like `nix flake init`, in a folder that is created if need be.",
    examples: [["Start a project from the default template", "nix flake new project"]],
  });

  folder = Option.Positional({ name: "dest-dir", complete: "directory" });

  run(session: Session): Promise<void> {
    return this.instantiate(session, resolve(session.cwd, this.folder));
  }
}
