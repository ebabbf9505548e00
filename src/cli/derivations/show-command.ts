import { settleAll } from "../../base/concurrency.ts";
import {
  type DerivationJsonVersion,
  derivationsToJson,
  parseDerivationJsonVersion,
} from "../../formats/derivation-json/print.ts";
import { printExactJson } from "../../formats/exact-json.ts";
import { isDerivationPath } from "../../formats/store-path.ts";
import type { Installable } from "../../installables/installable.ts";
import { toDerivations } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { closureOf } from "../../store/closure.ts";
import { readDerivation } from "../../store/derivations.ts";
import { Option } from "../command.ts";
import { PrettyFlags } from "../flags/json.ts";
import { InstallablesCommand } from "../installables-command.ts";

/** Prints derivations as JSON. Its two names differ in the version that they print by default. */
export abstract class ShowCommand extends InstallablesCommand {
  recursive = Option.Boolean("-r,--recursive", { description: "Also show every derivation that these depend on." });
  version = Option.Parsed("--json-format", parseDerivationJsonVersion, {
    description: "The version of the JSON: 1, 2 (as Nix 2.26), 3 (as 2.32) or 4 (as 2.34).",
    label: "version",
    complete: ["1", "2", "3", "4"],
  });
  layout = Option.Group(PrettyFlags);
  derivation = Option.Boolean("--derivation", {
    description: "Act on derivations, as this command always does.",
    hidden: true,
  });

  protected abstract defaultVersion(session: Session): DerivationJsonVersion;

  async run(session: Session, installables: Installable[]): Promise<void> {
    const named = await toDerivations(session, installables);
    const store = await session.evalStore();
    const paths = this.recursive ? [...(await closureOf(store, named)).keys()].filter(isDerivationPath) : named;
    const derivations = new Map(
      await settleAll(paths.map(async (path) => [path, await readDerivation(store, path)] as const)),
    );
    const json = derivationsToJson(store.storeDir, derivations, this.version ?? this.defaultVersion(session));
    this.print(printExactJson(json, this.layout.indent));
  }
}
