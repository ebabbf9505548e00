import { setFlag, type Target } from "../../../profile/classic/operations.ts";
import { Command, Option } from "../../command.ts";
import { EnvOperation } from "../../profiles/env-operation.ts";

export class SetFlagOperation extends EnvOperation {
  static override usage = Command.Usage({
    description: "change a meta attribute of installed packages",
    details: `
      Three attributes have an effect:

      - \`priority\`: where two packages have the same file, the lower number wins.
      - \`keep\`: if \`true\`, the package is neither upgraded nor replaced.
      - \`active\`: if \`false\`, the package stays in the profile but its files do not.
    `,
    examples: [["Hold a package at its version", "nix-env --set-flag keep true firefox"]],
  });

  name = Option.Positional({ name: "name", complete: ["priority", "keep", "active"] });
  value = Option.Positional({ name: "value" });
  selectors = Option.Rest({ name: "packages", required: 1 });

  protected operate(target: Target): Promise<void> {
    return setFlag(target, this.name, this.value, this.selectors);
  }
}
