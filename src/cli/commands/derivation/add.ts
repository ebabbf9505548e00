import { parseExactJson } from "../../../formats/exact-json.ts";
import type { Session } from "../../../installables/session.ts";
import { addDerivationsFromJson } from "../../../store/add-derivations.ts";
import { Command, Option } from "../../command.ts";

export class DerivationAddCommand extends Command {
  static override usage = Command.Usage({
    description: "add derivations from JSON",
    details: `
      Reads one derivation, or the whole output of \`nix derivation show\`, from standard input, in any version of the
      JSON. Output paths that are left out are filled in. It prints the path of each \`.drv\` file, inputs first, and
      writes nothing unless all are sound.
    `,
    examples: [
      ["Add a derivation that another program wrote", "nix derivation add < hello.json"],
      ["See which path it would get", "nix derivation add --dry-run < hello.json"],
    ],
  });

  dryRun = Option.Boolean("--dry-run", {
    description: "Check the derivations and print their paths, but write nothing.",
  });

  async run(session: Session): Promise<void> {
    const json = parseExactJson(await this.stdinText(), "standard input");
    const paths = await addDerivationsFromJson(session, await session.store(), json, { dryRun: this.dryRun });
    for (const path of paths) this.print(path);
  }
}
