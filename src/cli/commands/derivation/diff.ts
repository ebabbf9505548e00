import type { StorePath } from "../../../formats/store-path.ts";
import { derivationBehind, resolveToOne } from "../../../installables/resolve.ts";
import type { Session } from "../../../installables/session.ts";
import { diffDerivations } from "../../../store/diff/derivations.ts";
import { requirePathInfo } from "../../../store/queries.ts";
import { renderDifferences } from "../../../ui/derivation-diff.ts";
import { Command, Option } from "../../command.ts";
import { JsonFlags } from "../../flags/json.ts";
import { SourceCommand } from "../../installables-command.ts";

export class DerivationDiffCommand extends SourceCommand {
  static override usage = Command.Usage({
    description: "show why two derivations differ",
    details: `
      Prints the root causes only: each variable, argument, builder, input or source file that changed, under the chain
      of derivations that leads to it. A store path that changed only because of such a cause is not listed.
      It builds nothing.
    `,
    examples: [
      ["See what has changed since the last build", "nix derivation diff ./result .#default"],
      ["Compare a package in two releases", "nix derivation diff nixpkgs/nixos-24.11#hello nixpkgs/nixos-25.05#hello"],
    ],
  });

  before = Option.Positional({ name: "before", complete: "installable" });
  after = Option.Positional({ name: "after", complete: "installable" });
  json = Option.Group(JsonFlags);

  async run(session: Session): Promise<void> {
    const before = await this.#derivation(session, this.before);
    const after = await this.#derivation(session, this.after);
    const differences = await diffDerivations(await session.evalStore(), before, after);
    if (this.json.enabled) this.print(this.json.format({ before, after, differences }));
    else if (differences.length > 0) this.print(renderDifferences(differences, this.invocation.display.style));
    else if (before === after) session.events.say("notice", "the derivations are the same");
    else
      session.events.say(
        "notice",
        "the derivations differ only in how fixed outputs are fetched, so their outputs are the same",
      );
  }

  async #derivation(session: Session, text: string): Promise<StorePath> {
    const { path } = await resolveToOne(session, await this.parse(text));
    const drvPath = path.kind === "built" ? path.drvPath : await derivationBehind(session, path.path);
    return (await requirePathInfo(await session.evalStore(), drvPath)).path;
  }
}
