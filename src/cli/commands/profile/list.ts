import type { Session } from "../../../installables/session.ts";
import { readManifest } from "../../../profile/contents.ts";
import { type Element, manifestToJson, selectionOf, sortedElements } from "../../../profile/manifest.ts";
import { Command, Option } from "../../command.ts";
import { JsonFlags } from "../../flags/json.ts";
import { ManifestCommand } from "../../profiles/manifest-command.ts";

const LABEL_WIDTH = 20;

export class ProfileListCommand extends ManifestCommand {
  static override usage = Command.Usage({
    description: "list the packages in a profile",
    details: "Shows each package's name, the flake that it came from, and its store paths.",
    examples: [
      ["List what is installed", "nix profile list"],
      ["List only the names", "nix profile list --json | jq -r '.elements | keys[]'"],
    ],
  });

  json = Option.Group(JsonFlags);

  async run(session: Session): Promise<void> {
    const manifest = await readManifest(session, this.profile.path(session));
    if (this.json.enabled) this.print(this.json.format(manifestToJson(manifest)));
    else
      this.write(
        sortedElements(manifest)
          .map(([name, element]) => this.#describe(name, element))
          .join("\n"),
      );
  }

  #describe(name: string, { active, origin, storePaths }: Element): string {
    const { style } = this.invocation.display;
    const fields = {
      Name: style.bold(name) + (active ? "" : ` ${style.red("(inactive)")}`),
      ...(origin && {
        "Flake attribute": selectionOf(origin),
        "Original flake URL": origin.originalUrl,
        "Locked flake URL": origin.url,
      }),
      "Store paths": storePaths.toSorted().join(" "),
    };
    return Object.entries(fields)
      .map(([label, value]) => `${`${label}:`.padEnd(LABEL_WIDTH)}${value}\n`)
      .join("");
  }
}
