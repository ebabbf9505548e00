import { resolve } from "node:path";
import type { Target } from "../../../profile/classic/operations.ts";
import { switchLink } from "../../../profile/links.ts";
import { userFile } from "../../../profile/locations.ts";
import { Command, Option } from "../../command.ts";
import { EnvOperation } from "../../profiles/env-operation.ts";

export class SwitchProfileOperation extends EnvOperation {
  static override usage = Command.Usage({
    description: "make another profile the default one",
    details: "Points `~/.nix-profile` at the profile, which need not exist yet.",
    examples: [["Start a separate set of packages", "nix-env -S ~/profiles/work"]],
  });

  location = Option.Positional({ name: "path", complete: "file" });

  protected async operate({ session, dryRun }: Target): Promise<void> {
    if (!dryRun) switchLink(userFile(session, "profile"), resolve(session.cwd, this.location));
  }
}
