import { FirnError } from "../../base/errors.ts";
import { attribute, step } from "../../evaluation/cursor.ts";
import { parseFlakeRefWithFragment } from "../../flake/reference.ts";
import { buildTargets, builtPaths } from "../../installables/build.ts";
import { type FlakeSearch, flakeInstallable, type Installable } from "../../installables/installable.ts";
import { evaluating, locate } from "../../installables/resolve.ts";
import { linkResult } from "../../installables/result-links.ts";
import type { Session } from "../../installables/session.ts";
import { appSearch } from "../../shell/app.ts";
import { Command, Option } from "../command.ts";
import { InstallableCommand } from "../installables-command.ts";

export class BundleCommand extends InstallableCommand {
  static override usage = Command.Usage({
    description: "bundle an application so that it works outside of the Nix store",
    details: `
      Passes an app or a package to a bundler, a function among a flake's \`bundlers.SYSTEM\`, and builds what that
      returns. The default one makes a single executable that needs no store. The link is named after the result.
    `,
    examples: [
      ["Make a self-contained GNU Hello", "nix bundle nixpkgs#hello"],
      ["Make a container image of it", "nix bundle --bundler bundlers#toDockerImage nixpkgs#hello"],
    ],
  });

  bundler = Option.String("--bundler", "github:NixOS/bundlers", {
    description: "The bundler to use.",
    label: "flake-url",
    complete: "flake",
  });
  outLink = Option.String("-o,--out-link", { description: "The name of the link.", label: "path", complete: "file" });

  protected override flakeSearch(system: string): FlakeSearch {
    return appSearch(system);
  }

  async run(session: Session, installable: Installable): Promise<void> {
    const { evaluator, settings, cwd } = session;
    const system = settings.get("system");
    const { ref, fragment } = parseFlakeRefWithFragment(session, this.bundler, { base: cwd });
    const search = {
      defaults: [`bundlers.${system}.default`, `defaultBundler.${system}`],
      prefixes: [`bundlers.${system}.`],
    };

    const { paths, name } = await evaluating(session, installable, async () => {
      const { cursor: argument } = await locate(session, installable);
      const bundler = await locate(session, flakeInstallable(ref, fragment, search, { write: false }));
      const bundle = step(bundler.cursor, { kind: "call", argument });
      if (!(await evaluator.ask(bundle, "findAttribute", [["drvPath"]])).found) {
        throw new FirnError(`the bundler '${this.bundler}' does not produce a derivation`);
      }
      const buildable = { from: "flake", attributePath: bundler.attributePath, outputs: undefined } as const;
      return {
        paths: await evaluator.ask(bundle, "derivedPaths", buildable),
        name: this.outLink ?? (await evaluator.ask(attribute(bundle, "name"), "text", null)).text.replaceAll("/", "-"),
      };
    });
    const [result] = builtPaths(
      await buildTargets(
        session,
        paths.map((path) => ({ path })),
      ),
    );
    await linkResult(session, result!, name);
  }
}
