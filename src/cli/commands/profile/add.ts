import { existsSync } from "node:fs";
import type { Installable } from "../../../installables/installable.ts";
import type { Session } from "../../../installables/session.ts";
import { addPackages } from "../../../profile/elements.ts";
import { Command, Option } from "../../command.ts";
import { InstallablesCommand } from "../../installables-command.ts";
import { ProfileFlag, parsePriority } from "../../profiles/flags.ts";

export class ProfileAddCommand extends InstallablesCommand {
  static override usage = Command.Usage({
    description: "add packages to a profile",
    details: `
      Builds the installables and makes a new version of the profile that has them too. Their programs are then in
      \`~/.nix-profile/bin\`. A package from a flake remembers where it came from, for \`nix profile upgrade\`.
    `,
    examples: [
      ["Install two packages", "nix profile add nixpkgs#jq nixpkgs#ripgrep"],
      ["Let one's files win over those of the others", "nix profile add nixpkgs#gcc --priority 4"],
    ],
  });

  profile = Option.Group(ProfileFlag);
  priority = Option.Parsed("--priority", parsePriority, {
    description: "Where two packages have the same file, the lower number wins. The default is `meta.priority`, or 5.",
    label: "priority",
  });

  async run(session: Session, installables: Installable[]): Promise<void> {
    const profile = this.profile.path(session);
    await addPackages(session, profile, installables, this.priority);
    if (existsSync(profile)) return;
    session.events.say("notice", `The profile works only where the store is mounted, as in: nix shell ${profile}`);
  }
}
