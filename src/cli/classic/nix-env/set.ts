import type { Catalogue } from "../../../profile/classic/offers.ts";
import { setProfile, type Target } from "../../../profile/classic/operations.ts";
import { Command } from "../../command.ts";
import { TakingOperation } from "../../profiles/env-operation.ts";

export class SetOperation extends TakingOperation {
  static override usage = Command.Usage({
    description: "make one package the whole of a profile",
    details: "The new generation is a link to the package itself. The argument is as for `--install`.",
    examples: [["Keep versions of a deployment", "nix-env -p ~/deployed --set ./result"]],
  });

  protected operate(target: Target, catalogue: Catalogue): Promise<void> {
    return setProfile(target, this.request(catalogue));
  }
}
