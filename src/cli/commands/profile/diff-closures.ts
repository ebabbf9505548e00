import type { Session } from "../../../installables/session.ts";
import { diffClosures } from "../../../profile/changes.ts";
import { listGenerations } from "../../../profile/generations.ts";
import { storePathOfArgument } from "../../../store/path-argument.ts";
import { renderClosureChange } from "../../../ui/package-changes.ts";
import { Command, Option } from "../../command.ts";
import { ProfileFlag } from "../../profiles/flags.ts";

export class ProfileDiffClosuresCommand extends Command {
  static override usage = Command.Usage({
    description: "show how all that a profile depends on changed in each version",
    details: "Runs the comparison of `nix store diff-closures` between each version and the next.",
    examples: [
      ["See what each update of NixOS brought", "nix profile diff-closures --profile /nix/var/nix/profiles/system"],
    ],
  });

  profile = Option.Group(ProfileFlag);

  async run(session: Session): Promise<void> {
    const store = await session.store();
    const versions = listGenerations(this.profile.path(session)).map(({ number, link }) => ({
      number,
      path: storePathOfArgument(store.storeDir, session.cwd, link),
    }));
    for (const [index, after] of versions.slice(1).entries()) {
      const before = versions[index]!;
      this.print(`${index > 0 ? "\n" : ""}Version ${before.number} -> ${after.number}:`);
      for (const change of await diffClosures(store, before.path, after.path)) {
        this.print(`  ${renderClosureChange(change, this.invocation.display.style)}`);
      }
    }
  }
}
