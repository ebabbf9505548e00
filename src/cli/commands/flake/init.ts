import type { Session } from "../../../installables/session.ts";
import { Command } from "../../command.ts";
import { TemplateCommand } from "../../flakes/template-command.ts";

export class FlakeInitCommand extends TemplateCommand {
  static override usage = Command.Usage({
    description: "create a flake in the current directory from a template",
    details: "Copies a template's files here, and tells Git about them. No file that is already here is overwritten.",
    examples: [
      ["Start from the default template", "nix flake init"],
      ["Start from one that `nix flake show templates` lists", "nix flake init --template templates#rust"],
    ],
  });

  run(session: Session): Promise<void> {
    return this.instantiate(session, session.cwd);
  }
}
