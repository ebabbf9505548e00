import { reportPlan } from "../../../build/plan-report.ts";
import { basePathOf, built, type DerivedPath, opaque, parseOutputsSpec } from "../../../formats/derived-path.ts";
import { isDerivationPath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import { storePathOfArgument } from "../../../store/path-argument.ts";
import { Command, Option } from "../../command.ts";
import { RootFlags } from "../../flags/roots.ts";
import { ListOperation } from "../../store/operation.ts";
import { realise, rootResults } from "../../store/realising.ts";

export class RealiseOperation extends ListOperation {
  static override usage = Command.Usage({
    description: "build derivations and download store paths",
    details:
      "A derivation stands for all of its outputs, or with `!out,dev` for some. Any other path is downloaded " +
      "unless it is valid. Prints the resulting paths. A failed build exits with 100, a timeout with 101, a hash " +
      "mismatch with 102 and a failed `--check` with 104.",
    examples: [
      ["Build what an expression describes", "nix-store --realise $(nix-instantiate ./default.nix)"],
      ["Keep the result", "nix-store --realise --add-root ./hello /nix/store/…-hello-2.12"],
    ],
  });

  dryRun = Option.Boolean("--dry-run", { description: "Only say what would be built and downloaded." });
  mode = Option.Last({
    "--check": { value: "check", description: "Build valid outputs again, and compare." },
    "--repair": { value: "repair", description: "Replace outputs that are damaged." },
  });
  ignoreUnknown = Option.Boolean("--ignore-unknown", {
    description: "Skip paths that nothing can provide, and print none.",
  });
  noOutput = Option.Boolean("--no-output", { description: "Do not print the resulting paths." });
  roots = Option.Group(RootFlags);

  async run(session: Session): Promise<void> {
    const { storeDir } = await session.store();
    let paths = (await this.words()).map((word) => parseArgument(storeDir, session.cwd, word));
    let plan = await (await session.builder()).plan(paths);
    if (this.ignoreUnknown) {
      const unknown = new Set(plan.unknown);
      paths = paths.filter((path) => !unknown.has(basePathOf(path)));
      plan = { ...plan, unknown: [] };
    }
    if (session.settings.get("print-missing")) reportPlan(session.events, plan);
    if (this.dryRun) return;

    const results = await realise(session, paths, this.mode);
    const lines = await rootResults(session, this.roots, results, this.noGcWarning || this.ignoreUnknown);
    if (!this.noOutput && !this.ignoreUnknown) for (const line of lines) this.print(line);
  }
}

function parseArgument(storeDir: string, cwd: string, word: string): DerivedPath {
  const [, file = word, outputs = "*"] = /^(.*)!([^/!]+)$/s.exec(word) ?? [];
  const path = storePathOfArgument(storeDir, cwd, file);
  return isDerivationPath(path) ? built(path, parseOutputsSpec(outputs)) : opaque(path);
}
