import { FirnError } from "../../../base/errors.ts";
import type { StorePath } from "../../../formats/store-path.ts";
import { build, builtPaths } from "../../../installables/build.ts";
import { toDerivations } from "../../../installables/resolve.ts";
import type { Session } from "../../../installables/session.ts";
import { diffClosures } from "../../../profile/changes.ts";
import { renderClosureChange } from "../../../ui/package-changes.ts";
import { Command, Option } from "../../command.ts";
import { SourceCommand } from "../../installables-command.ts";

export class DiffClosuresCommand extends SourceCommand {
  static override usage = Command.Usage({
    description: "show which packages and versions differ between two closures",
    details: `
      For each package name, prints the versions that left and came, and the change in size if it is 8 KiB or more.
      \`∅\` stands for none, and \`ε\` for no version.
    `,
    examples: [["See what a new system would change", "nix store diff-closures /run/current-system ./result"]],
  });

  before = Option.Positional({ name: "before", complete: "installable" });
  after = Option.Positional({ name: "after", complete: "installable" });
  derivation = Option.Boolean("--derivation", { description: "Compare the derivations instead of their outputs." });

  async run(session: Session): Promise<void> {
    const [before, after] = [await this.#path(session, this.before), await this.#path(session, this.after)];
    for (const change of await diffClosures(await session.store(), before, after)) {
      this.print(renderClosureChange(change, this.invocation.display.style));
    }
  }

  async #path(session: Session, text: string): Promise<StorePath> {
    const installables = [await this.parse(text)];
    const paths = this.derivation
      ? await toDerivations(session, installables)
      : builtPaths(await build(session, installables));
    if (paths.length !== 1)
      throw new FirnError(`argument '${text}' should evaluate to one store path`, {
        hint: "Choose an output, as in '^out'.",
      });
    return paths[0]!;
  }
}
