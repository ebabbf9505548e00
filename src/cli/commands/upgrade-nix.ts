import { FirnError } from "../../base/errors.ts";
import { Command } from "../command.ts";

export class UpgradeNixCommand extends Command {
  static override feature = undefined;
  static override usage = Command.Usage({
    description: "explain how to upgrade Firn",
    details: "npm installs Firn, and so npm upgrades it. This command changes nothing, and fails after saying so.",
    examples: [["See which version is installed", "nix --version"]],
  });

  async run(): Promise<void> {
    throw new FirnError("Firn cannot upgrade itself, because npm installed it", {
      kind: "unsupported",
      hint: "Run the 'npm install' that installed it again. Stores and profiles stay as they are.",
    });
  }
}
