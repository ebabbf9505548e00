import type { Session } from "../../../installables/session.ts";
import { diffManifests, printVersions } from "../../../profile/changes.ts";
import { readManifest } from "../../../profile/contents.ts";
import { listGenerations } from "../../../profile/generations.ts";
import type { Manifest } from "../../../profile/manifest.ts";
import { Command } from "../../command.ts";
import { ManifestCommand } from "../../profiles/manifest-command.ts";

export class ProfileHistoryCommand extends ManifestCommand {
  static override usage = Command.Usage({
    description: "show what changed in each version of a profile",
    details:
      "Lists the packages that came, went or changed their version. `∅` stands for none, and `ε` for no version.",
    examples: [["Find the version to roll back to", "nix profile history"]],
  });

  async run(session: Session): Promise<void> {
    const { style } = this.invocation.display;
    let previous: { number: number; manifest: Manifest } | undefined;
    for (const { number, link, created, current } of listGenerations(this.profile.path(session))) {
      const manifest = await readManifest(session, link);
      const changes = diffManifests(previous?.manifest ?? new Map(), manifest);
      const title = `Version ${(current ? style.green : style.bold)(String(number))} (${created.toISOString().slice(0, 10)})`;
      this.print(previous ? `\n${title} <- ${previous.number}:` : `${title}:`);
      for (const { name, before, after } of changes)
        this.print(`  ${name}: ${printVersions(before)} -> ${printVersions(after)}`);
      if (changes.length === 0) this.print("  No changes.");
      previous = { number, manifest };
    }
  }
}
