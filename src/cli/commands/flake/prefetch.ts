import { flakeRefAttributes, printFlakeRef } from "../../../flake/reference.ts";
import { resolveFlakeRef } from "../../../flake/resolve.ts";
import { linkResult } from "../../../installables/result-links.ts";
import type { Session } from "../../../installables/session.ts";
import type { FlagAmendments } from "../../arguments/flag.ts";
import { Command, Option } from "../../command.ts";
import { NO_EVALUATION } from "../../flags/evaluation.ts";
import { JsonFlags } from "../../flags/json.ts";
import { NO_LOCKING } from "../../flags/lock.ts";
import { FlakeCommand } from "../../flakes/flake-command.ts";

export class FlakePrefetchCommand extends FlakeCommand {
  static override usage = Command.Usage({
    description: "download the source tree of a flake reference into the store",
    details:
      "The tree need not hold a `flake.nix`. Its hash is the one that `fetchTarball` and `fetchFromGitHub` ask for.",
    examples: [
      ["Find the hash of an archive's contents", "nix flake prefetch https://example.org/source.tar.gz"],
      ["Have a look at a repository", "nix flake prefetch github:NixOS/patchelf --out-link source"],
    ],
  });

  outLink = Option.String("-o,--out-link", {
    description: "Link to the tree from here.",
    label: "path",
    complete: "file",
  });
  json = Option.Group(JsonFlags);

  override get amendments(): FlagAmendments {
    return { ...NO_EVALUATION, ...NO_LOCKING };
  }

  async run(session: Session): Promise<void> {
    const { fetcher, events } = session;
    const resolved = await resolveFlakeRef(session, this.ref);
    const fetched = await fetcher.fetch(resolved.input);
    const storePath = await fetcher.copyToStore(fetched);
    const locked = { ...resolved, input: await fetcher.lock(fetched) };
    const hash = locked.input.narHash;
    if (this.json.enabled) {
      this.print(
        this.json.format({
          hash,
          storePath,
          original: flakeRefAttributes(resolved),
          locked: flakeRefAttributes(locked),
        }),
      );
    } else {
      events.say("notice", `Downloaded '${printFlakeRef(locked)}' to '${storePath}' (hash '${hash}').`);
    }
    if (this.outLink !== undefined) await linkResult(session, storePath, this.outLink);
  }
}
