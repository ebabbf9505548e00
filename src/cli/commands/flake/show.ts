import type { Omission, Shown } from "../../../evaluation/queries/flake/show.ts";
import { printFlakeRef } from "../../../flake/reference.ts";
import { printAttributePath } from "../../../formats/attribute-path.ts";
import { outputsOf } from "../../../installables/resolve.ts";
import type { Session } from "../../../installables/session.ts";
import { type Branch, drawBranches } from "../../../ui/branches.ts";
import { type Style, sanitise } from "../../../ui/style.ts";
import { Command, Option } from "../../command.ts";
import { JsonFlags } from "../../flags/json.ts";
import { avoidImportFromDerivation, FlakeCommand } from "../../flakes/flake-command.ts";

const OMISSIONS: Record<Omission, string> = {
  "other-system": "omitted (use '--all-systems' to show)",
  legacy: "omitted (use '--legacy' to show)",
  "import-from-derivation": "omitted due to use of import from derivation",
  "not-a-derivation": "is not a derivation",
  broken: "",
};

/** For each: its type in JSON, and in words. */
const OPAQUE = {
  overlay: ["nixpkgs-overlay", "Nixpkgs overlay"],
  module: ["nixos-module", "NixOS module"],
  configuration: ["nixos-configuration", "NixOS configuration"],
  unknown: ["unknown", "unknown"],
} as const;

export class FlakeShowCommand extends FlakeCommand {
  static override usage = Command.Usage({
    description: "show the outputs provided by a flake",
    details: "Lists a flake's packages, shells, apps, checks and other outputs as a tree. Nothing is built.",
    examples: [
      ["List the outputs of the flake here", "nix flake show"],
      ["List the templates that `nix flake init` offers", "nix flake show templates"],
    ],
  });

  legacy = Option.Boolean("--legacy", { description: "Also list what is in `legacyPackages`." });
  allSystems = Option.Boolean("--all-systems", { description: "Also evaluate the outputs for other systems." });
  json = Option.Group(JsonFlags);

  async run(session: Session): Promise<void> {
    avoidImportFromDerivation(session);
    const flake = await this.lock();
    const { legacy, allSystems } = this;
    const shown = await session.events.during({ kind: "evaluate", what: `'${printFlakeRef(flake.original)}'` }, () =>
      session.evaluator.ask(outputsOf(flake), "showOutputs", { legacy, allSystems }),
    );
    if (this.json.enabled) {
      this.print(this.json.format(asJson(session, shown, [])));
      return;
    }
    const { style } = this.invocation.display;
    const input = await session.fetcher.describe(flake.fetched);
    this.print(style.bold(printFlakeRef({ input, dir: flake.resolved.dir })));
    for (const line of drawBranches(branchOf("", shown, style).branches ?? [])) this.print(line);
  }
}

function asJson(session: Session, shown: Shown, path: readonly string[]): object {
  switch (shown.kind) {
    case "set":
      return Object.fromEntries(
        shown.members.map(([name, member]) => [name, asJson(session, member, [...path, name])]),
      );
    case "derivation":
      return { type: shown.kind, name: shown.name, description: shown.description };
    case "app":
    case "template":
      return { type: shown.kind, description: shown.description };
    case "omitted":
      if (shown.reason !== "broken") session.events.warn(`${printAttributePath(path)} ${OMISSIONS[shown.reason]}`);
      return {};
    default:
      return { type: OPAQUE[shown.kind][0] };
  }
}

function branchOf(name: string, shown: Shown, style: Style): Branch {
  const plain = (text: string): string => sanitise(text, false);
  const title = style.bold(plain(name));
  switch (shown.kind) {
    case "set": {
      const listed = shown.members.filter(([, member]) => !(member.kind === "omitted" && member.reason === "broken"));
      return { text: title, branches: listed.map(([each, member]) => branchOf(each, member, style)) };
    }
    case "derivation": {
      const role =
        shown.leaf === "shell" ? "development environment" : shown.leaf === "package" ? "package" : "derivation";
      return { text: `${title}: ${role} '${plain(shown.name)}'` };
    }
    case "app":
    case "template":
      return { text: `${title}: ${shown.kind}: ${style.bold(plain(shown.description ?? "no description"))}` };
    case "omitted":
      return { text: `${title} ${style.yellow(OMISSIONS[shown.reason])}` };
    default:
      return { text: `${title}: ${style.yellow(OPAQUE[shown.kind][1])}` };
  }
}
