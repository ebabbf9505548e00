import type { Session } from "../../../installables/session.ts";
import { removePackages } from "../../../profile/elements.ts";
import { Command, Option } from "../../command.ts";
import { SelectionFlags } from "../../profiles/flags.ts";
import { ManifestCommand } from "../../profiles/manifest-command.ts";

export class ProfileRemoveCommand extends ManifestCommand {
  static override usage = Command.Usage({
    description: "remove packages from a profile",
    details:
      "Takes the names that `nix profile list` shows, or store paths. Earlier versions of the profile keep them.",
    examples: [
      ["Remove one", "nix profile remove jq"],
      ["Remove all that have to do with Python", "nix profile remove --regex '.*python.*'"],
    ],
  });

  packages = Option.Group(SelectionFlags);

  async run(session: Session): Promise<void> {
    await removePackages(session, this.profile.path(session), await this.packages.selection(session));
  }
}
