import type { Catalogue } from "../../../profile/classic/offers.ts";
import { type Target, upgrade } from "../../../profile/classic/operations.ts";
import { Command, Option } from "../../command.ts";
import { TakingOperation } from "../../profiles/env-operation.ts";

export class UpgradeOperation extends TakingOperation {
  static override usage = Command.Usage({
    description: "replace installed packages by newer ones of the same name",
    details: `
      The arguments are as for \`--install\`; with none, every available package counts. A package whose \`keep\` flag is
      set stays, and none is replaced by one with a higher \`meta.priority\` number.
    `,
    examples: [
      ["Upgrade everything", "nix-env --upgrade"],
      ["Go back to an older version", "nix-env -u gcc-12.3.0 --always"],
    ],
  });

  rule = Option.Last({
    "--lt": { value: "lt", description: "Take only a newer version. This is the default." },
    "--leq": { value: "leq", description: "Also take another build of the same version." },
    "--eq": { value: "eq", description: "Take only another build of the same version." },
    "--always": { value: "always", description: "Take any version, even an older one." },
  });

  protected operate(target: Target, catalogue: Catalogue): Promise<void> {
    return upgrade(target, this.request(catalogue), this.rule ?? "lt");
  }
}
