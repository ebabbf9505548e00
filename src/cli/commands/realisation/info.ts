import type { Realisation } from "../../../formats/path-info.ts";
import { printRealisation } from "../../../formats/realisation-json.ts";
import type { Installable } from "../../../installables/installable.ts";
import { resolve } from "../../../installables/resolve.ts";
import type { Session } from "../../../installables/session.ts";
import { Derivations } from "../../../store/derivations.ts";
import { Command, Option } from "../../command.ts";
import { JsonFlags } from "../../flags/json.ts";
import { StorePathsCommand } from "../../installables-command.ts";

export class RealisationInfoCommand extends StorePathsCommand {
  static override usage = Command.Usage({
    description: "show which paths the outputs of derivations became",
    details:
      "For each output this prints its key, which is the derivation's hash and the output's name, and its path. " +
      "A path that was named as such is printed alone. Nothing is built.",
    examples: [["Show a package's realisations", "nix realisation info --json .#hello"]],
  });

  static override readonly feature = "ca-derivations" as const;

  json = Option.Group(JsonFlags);

  async run(session: Session, installables: Installable[]): Promise<void> {
    const realisations = this.all || this.derivation ? [] : await realisationsOf(session, installables);
    const realised = new Set(realisations.map(({ outPath }) => outPath));
    const others = (await this.storePaths(session, installables)).filter((path) => !realised.has(path));
    if (this.json.enabled) {
      const entries = realisations.map((realisation): unknown => JSON.parse(printRealisation(realisation)));
      this.print(this.json.format([...entries, ...others.map((opaquePath) => ({ opaquePath }))]));
    } else
      for (const line of [...realisations.map(({ id, outPath }) => `${id} ${outPath}`), ...others]) this.print(line);
  }
}

async function realisationsOf(session: Session, installables: Installable[]): Promise<Realisation[]> {
  const store = await session.store();
  const derivations = new Derivations(await session.evalStore());
  const found: Realisation[] = [];
  for (const { path } of await resolve(session, installables)) {
    if (path.kind === "opaque") continue;
    for (const [name, id] of await derivations.outputIds(await derivations.read(path.drvPath))) {
      const realisation = (path.outputs === "all" || path.outputs.includes(name)) && (await store.queryRealisation(id));
      if (realisation) found.push(realisation);
    }
  }
  return found;
}
