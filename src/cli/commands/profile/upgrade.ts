import type { Session } from "../../../installables/session.ts";
import { upgradePackages } from "../../../profile/elements.ts";
import type { FlagAmendments } from "../../arguments/flag.ts";
import { Command, Option } from "../../command.ts";
import { NO_ARGUMENTS } from "../../flags/evaluation.ts";
import { EvaluatingCommand } from "../../installables-command.ts";
import { ProfileFlag, SelectionFlags } from "../../profiles/flags.ts";

export class ProfileUpgradeCommand extends EvaluatingCommand {
  static override usage = Command.Usage({
    description: "upgrade packages to the latest version of their flakes",
    details: "Only a package that was added from a flake reference with no revision or hash in it can be upgraded.",
    examples: [
      ["Upgrade everything", "nix profile upgrade --all"],
      ["Upgrade one package", "nix profile upgrade jq"],
    ],
  });

  profile = Option.Group(ProfileFlag);
  packages = Option.Group(SelectionFlags);

  override get amendments(): FlagAmendments {
    return NO_ARGUMENTS;
  }

  async run(session: Session): Promise<void> {
    await upgradePackages(
      session,
      this.profile.path(session),
      await this.packages.selection(session),
      this.lockOptions,
    );
  }
}
