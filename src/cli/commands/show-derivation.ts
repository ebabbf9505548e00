import type { DerivationJsonVersion } from "../../formats/derivation-json/print.ts";
import { Command } from "../command.ts";
import { ShowCommand } from "../derivations/show-command.ts";

export class ShowDerivationCommand extends ShowCommand {
  static override usage = Command.Usage({
    description: "show derivations in the first JSON format",
    details: "Like `nix derivation show --json-format 1`: whole store paths, and a `hashAlgo` such as `r:sha256`.",
    examples: [
      ["Show how GNU Hello is built", "nix show-derivation nixpkgs#hello"],
      [
        "List all that Firefox's build downloads",
        "nix show-derivation -r nixpkgs#firefox | jq -r '.[].env.urls // empty'",
      ],
    ],
  });

  protected defaultVersion(): DerivationJsonVersion {
    return 1;
  }
}
