import { resolve } from "node:path";
import type { Asker } from "../../evaluation/asker.ts";
import { type Arguments, select } from "../../evaluation/cursor.ts";
import type { SelectedOutput } from "../../evaluation/queries/derivations.ts";
import { built, parseOutputsSpec } from "../../formats/derived-path.ts";
import { isDerivationPath, type StorePath, tryParseStorePath } from "../../formats/store-path.ts";
import { type Built, buildTargets, builtPaths, showPlan, type Target } from "../../installables/build.ts";
import { linkResult, resultLinkName } from "../../installables/result-links.ts";
import type { Session } from "../../installables/session.ts";
import { readDerivation } from "../../store/derivations.ts";
import { followLinksToStore } from "../../store/follow-links.ts";
import { ClassicEvaluatingCommand } from "../classic-evaluation.ts";
import { Command, Option } from "../command.ts";

type Wanted = SelectedOutput & Target;

const OBSOLETE = { description: "Obsolete.", ignored: "use 'nix-instantiate --add-root'", hidden: true };

export class NixBuild extends ClassicEvaluatingCommand {
  static override usage = Command.Usage({
    description: "build the derivations in Nix expressions",
    details: `
      Builds each derivation in the files, by default \`./default.nix\`, prints the outputs' paths, and links to them as
      \`result\`, \`result-2\` and so on. A file may also be \`-\`, a \`<lookup path>\`, the URL of a tarball,
      \`flake:<reference>\`, \`channel:<name>\`, or a \`.drv\` file with an optional \`!output\`.

      The exit code is 100 for a failed builder, 101 for a timeout, 102 for a hash mismatch and 104 for a check that
      differs. Several kinds of failure add up their last bits.
    `,
    examples: [
      ["Build ./default.nix", "nix-build"],
      ["Build the manual pages of OpenSSL, as result-man", "nix-build '<nixpkgs>' -A openssl.man"],
    ],
  });

  outLink = Option.Last<string | false>({
    "-o,--out-link": {
      description: "Prefix of the result links, instead of `result`.",
      labels: ["path"],
      complete: ["file"],
      read: (path) => path,
    },
    "--no-out-link,--no-link": { description: "Make no result links.", value: false },
  });
  dryRun = Option.Boolean("--dry-run", { description: "Say what would be built and downloaded, and stop." });
  check = Option.Boolean("--check", { description: "Build again what is already built, and compare the two." });
  indirect = Option.Boolean("--indirect", {
    description: "Every root is indirect, with or without this.",
    hidden: true,
  });
  drvLink = Option.Last({
    "--add-drv-link": { ...OBSOLETE, value: true },
    "--drv-link": { ...OBSOLETE, value: true, labels: ["path"] },
  });

  async run(session: Session): Promise<void> {
    const args = await this.prepare(session);
    const wanted: Wanted[] = [];
    for (const source of this.sources) {
      for (const each of (await this.#derivationFile(session, source)) ?? (await this.#evaluate(session, source, args)))
        wanted.push(each);
    }
    if (this.dryRun) {
      await showPlan(
        session,
        wanted.map(({ path }) => path),
        "info",
      );
      return;
    }

    const results = await buildTargets(session, wanted, {
      mode: this.check ? "check" : "normal",
      exitStyle: "classic",
    });
    if (this.outLink !== false) await linkAll(session, results, this.outLink ?? "result");
    for (const path of builtPaths(results)) this.print(path);
  }

  async #evaluate(session: Session, source: string, args: Arguments): Promise<Wanted[]> {
    const root = await this.cursorOf(source);
    const wanted: Wanted[][] = [];
    for (const path of this.attributePaths) {
      const origin = (evaluator: Asker): Promise<SelectedOutput[]> =>
        evaluator.ask(select(root, path, args), "selectedOutputs", args);
      const what = `'${path || (this.expressions ? "«expression»" : source)}'`;
      const selected = await session.events.during({ kind: "evaluate", what }, () => origin(session.evaluator));
      wanted.push(selected.map((each) => ({ ...each, origin, path: built(each.drvPath, [each.output]) })));
    }
    return wanted.flat();
  }

  /** Undefined unless the argument is a `.drv` file, or a link to one. */
  async #derivationFile(session: Session, source: string): Promise<Wanted[] | undefined> {
    if (this.expressions) return undefined;
    const [file = "", names] = source.split("!");
    const store = await session.evalStore();
    const drvPath = tryParseStorePath(
      store.storeDir,
      followLinksToStore(store.storeDir, resolve(session.cwd, file)) ?? "",
    );
    if (!drvPath || !isDerivationPath(drvPath)) return undefined;
    const { env, outputs } = await readDerivation(store, drvPath);
    const spec = parseOutputsSpec(names ?? (env.get("outputName") || (outputs.has("out") ? "out" : "*")));
    return (spec === "all" ? [...outputs.keys()] : spec).map((output) => ({
      drvPath,
      output,
      path: built(drvPath, [output]),
    }));
  }
}

/** The outputs of one derivation share a number. */
async function linkAll(session: Session, results: readonly Built<Wanted>[], prefix: string): Promise<void> {
  const numbers = new Map<StorePath, number>();
  for (const { drvPath, output, result } of results) {
    const number = numbers.get(drvPath) ?? numbers.size + 1;
    numbers.set(drvPath, number);
    const link = resultLinkName(prefix, number > 1 ? number : undefined, output);
    await linkResult(session, result.outputs.get(output) as StorePath, link);
  }
}
