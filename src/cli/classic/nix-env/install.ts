import type { Catalogue } from "../../../profile/classic/offers.ts";
import { install, type Target } from "../../../profile/classic/operations.ts";
import { Command, Option } from "../../command.ts";
import { TakingOperation } from "../../profiles/env-operation.ts";
import { parsePriority } from "../../profiles/flags.ts";

export class InstallOperation extends TakingOperation {
  static override usage = Command.Usage({
    description: "add packages to a profile",
    details: `
      An argument is a regular expression for a package's name, with an optional version, or a store path, or a \`.drv\`
      file. Of several packages with one name, it takes that for this system, then that with the lowest
      \`meta.priority\`, then the newest. It replaces any installed package of the same name.
    `,
    examples: [
      ["Install by attribute", "nix-env -iA nixpkgs.hello"],
      ["Install one version, by name", "nix-env --install gcc-13.2.0"],
      ["Install what was just built", "nix-env -i ./result"],
    ],
  });

  preserve = Option.Boolean("-P,--preserve-installed", { description: "Keep installed packages of the same name." });
  removeAll = Option.Boolean("-r,--remove-all", { description: "Remove every other package, in the same step." });
  priority = Option.Parsed("--priority", parsePriority, {
    description: "Where two packages have the same file, the lower number wins.",
    label: "priority",
  });

  protected operate(target: Target, catalogue: Catalogue): Promise<void> {
    const replace = this.removeAll ? "all" : this.preserve ? "none" : "same-name";
    return install(target, this.request(catalogue), { replace, priority: this.priority });
  }
}
