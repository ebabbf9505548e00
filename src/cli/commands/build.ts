import { usageError } from "../../base/errors.ts";
import type { DerivedPath } from "../../formats/derived-path.ts";
import { type Built, buildTargets, builtPaths, expectedOutputs, showPlan } from "../../installables/build.ts";
import type { Installable } from "../../installables/installable.ts";
import { forgetSources, type Resolved, resolve } from "../../installables/resolve.ts";
import { hiddenLocation, linkResults } from "../../installables/result-links.ts";
import type { Session } from "../../installables/session.ts";
import type { BuildSuccess } from "../../store/builder.ts";
import { Command, Option } from "../command.ts";
import { JsonFlags } from "../flags/json.ts";
import { OutLinkFlags } from "../flags/out-link.ts";
import { InstallablesCommand } from "../installables-command.ts";
import { recordInProfile } from "../profiles/record.ts";

export class BuildCommand extends InstallablesCommand {
  static override usage = Command.Usage({
    description: "build a derivation or fetch a store path",
    details: `
      Downloads each installable from a substituter, or else builds it, and links to the result as \`./result\`.
      Further installables get \`result-1\`, \`result-2\` and so on, and an output other than \`out\` adds its name,
      as in \`result-dev\`. A result is safe from the garbage collector for as long as its link exists.
    `,
    examples: [
      ["Build the default package of the flake in this folder", "nix build"],
      ["Build GNU Hello, and run it", "nix build nixpkgs#hello && ./result/bin/hello"],
      ["Build every output, and print their paths", "nix build 'nixpkgs#openssl^*' --print-out-paths"],
      ["Build an attribute of a file that is not a flake", "nix build --file release.nix build.x86_64-linux"],
      ["See why a rebuild is needed, without doing it", "nix build --explain --dry-run"],
    ],
  });

  link = Option.Group(OutLinkFlags);
  printOutPaths = Option.Boolean("--print-out-paths", { description: "Print the paths of the results." });
  profile = Option.String("--profile", {
    description: "Make the result a new generation of this profile.",
    label: "path",
    complete: "file",
  });
  dryRun = Option.Boolean("--dry-run", { description: "Say what would be built and downloaded, and stop." });
  rebuild = Option.Boolean("--rebuild", { description: "Build again what is already built, and compare the two." });
  explain = Option.Boolean("--explain", { description: "Say what has changed since the result links were made." });
  fixHashes = Option.Boolean("--fix-hashes", {
    description: "Correct a wrong fixed-output hash in your files, and build again.",
  });
  json = Option.Group(JsonFlags);

  async run(session: Session, installables: Installable[]): Promise<void> {
    if (this.dryRun && this.fixHashes)
      throw usageError("'--fix-hashes' has to build, so it cannot go with '--dry-run'");
    const resolved = await resolve(session, installables);
    const paths = resolved.map(({ path }) => path);
    if (this.explain) await this.#explain(session, paths);
    if (this.dryRun) return this.#plan(session, paths);

    const built = await this.#build(session, installables, resolved);
    const results = built.map(({ result }) => result);
    if (this.link.wanted) await linkResults(session, results, this.link.prefix);
    if (this.profile !== undefined)
      await recordInProfile(session, await session.store(), this.profile, builtPaths(built));
    if (this.json.enabled) this.print(this.json.format(results.map(resultJson)));
    if (this.printOutPaths) for (const path of builtPaths(built)) this.print(path);
    if (this.link.wanted) await pointToRealFiles(session, built);
  }

  async #build(
    session: Session,
    installables: Installable[],
    resolved: Resolved[],
    tried = new Set<string>(),
  ): Promise<Built[]> {
    try {
      return await buildTargets(session, resolved, { mode: this.rebuild ? "check" : "normal" });
    } catch (error) {
      if (!this.fixHashes) throw error;
      const { fixHashes } = await import("../../installables/wrong-hashes.ts");
      fixHashes(session, error, tried);
      await forgetSources(session);
      return this.#build(session, installables, await resolve(session, installables), tried);
    }
  }

  async #plan(session: Session, paths: readonly DerivedPath[]): Promise<void> {
    await showPlan(session, paths, "error");
    const documents: unknown[] = [];
    for (const path of this.json.enabled || this.printOutPaths ? paths : []) {
      const outputs = path.kind === "built" ? [...(await expectedOutputs(session, path))] : [["out", path.path]];
      if (this.printOutPaths) for (const [, output] of outputs) if (output) this.print(output);
      const byName = Object.fromEntries(outputs.map(([name, output]) => [name, output ?? null]));
      documents.push(path.kind === "built" ? { drvPath: path.drvPath, outputs: byName } : path.path);
    }
    if (this.json.enabled) this.print(this.json.format(documents));
  }

  async #explain(session: Session, paths: readonly DerivedPath[]): Promise<void> {
    const { explainRebuild } = await import("../../installables/explain.ts");
    const { renderExplanation } = await import("../../ui/rebuild-explanation.ts");
    for (const explanation of await explainRebuild(session, paths, this.link.prefix)) {
      session.events.say("notice", renderExplanation(explanation, this.invocation.display.style));
    }
  }
}

function resultJson({ path, outputs, startTime, stopTime }: BuildSuccess): unknown {
  return path.kind === "opaque"
    ? path.path
    : { drvPath: path.drvPath, outputs: Object.fromEntries(outputs), startTime, stopTime };
}

/** In a store under another root the links dangle, which would leave the user at a loss. */
async function pointToRealFiles(session: Session, built: readonly Built[]): Promise<void> {
  for (const each of built) {
    const [path] = builtPaths([each]);
    const location = path && (await hiddenLocation(session, path));
    if (!location) continue;
    const store = session.settings.isSet("store") ? ` --store '${session.settings.get("store")}'` : "";
    session.events.say(
      "notice",
      `${path} is really at ${location}\nIts link works only where the store is mounted, as in: nix shell${store} ${path}, or nix run`,
    );
  }
}
