import { type Target, uninstall } from "../../../profile/classic/operations.ts";
import { Command, Option } from "../../command.ts";
import { EnvOperation } from "../../profiles/env-operation.ts";

export class UninstallOperation extends EnvOperation {
  static override usage = Command.Usage({
    description: "remove packages from a profile",
    details: "An argument is a regular expression for a name, with an optional version, or a store path.",
    examples: [
      ["Remove one package", "nix-env --uninstall gcc"],
      ["Remove all", "nix-env -e '.*'"],
    ],
  });

  words = Option.Rest({ name: "packages" });

  protected operate(target: Target): Promise<void> {
    return uninstall(target, this.words);
  }
}
