import { type DerivationJsonVersion, parseDerivationJsonVersion } from "../../../formats/derivation-json/print.ts";
import type { Session } from "../../../installables/session.ts";
import { Command } from "../../command.ts";
import { ShowCommand } from "../../derivations/show-command.ts";

export class DerivationShowCommand extends ShowCommand {
  static override usage = Command.Usage({
    description: "show derivations as JSON",
    details: `
      Prints an object with a member for each derivation. For an output's path, that is the derivation that made it.

      The JSON is version 3, which is keyed by the base names of the \`.drv\` files, unless \`--json-format\` or the
      setting \`derivation-json-format\` chooses another.
    `,
    examples: [
      ["Show how GNU Hello is built", "nix derivation show nixpkgs#hello"],
      ["List the name of everything that went into a result", "nix derivation show -r ./result | jq -r '.[].name'"],
    ],
  });

  protected defaultVersion({ settings }: Session): DerivationJsonVersion {
    return parseDerivationJsonVersion(settings.get("derivation-json-format"));
  }
}
