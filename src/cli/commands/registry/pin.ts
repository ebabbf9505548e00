import { isLocked } from "../../../fetch/input.ts";
import { printFlakeRef } from "../../../flake/reference.ts";
import { resolveFlakeRef } from "../../../flake/resolve.ts";
import type { Session } from "../../../installables/session.ts";
import type { FlagAmendments } from "../../arguments/flag.ts";
import { Command, Option } from "../../command.ts";
import { EvaluationFlags, NO_EVALUATION } from "../../flags/evaluation.ts";
import { RegistryEditCommand } from "../../flakes/registry-command.ts";

export class RegistryPinCommand extends RegistryEditCommand {
  static override usage = Command.Usage({
    description: "pin a name to the current version of a flake",
    details: "The name keeps that version, and so is never downloaded again, until it is pinned anew or removed.",
    examples: [
      ["Stay at today's Nixpkgs", "nix registry pin nixpkgs"],
      ["Stay at today's state of a release", "nix registry pin nixpkgs github:NixOS/nixpkgs/nixos-25.05"],
    ],
  });

  url = Option.Positional({ name: "url", complete: "flake" });
  locked = Option.Optional({ name: "locked", complete: "flake" });
  evaluation = Option.Group(EvaluationFlags, "Evaluation options");

  override get amendments(): FlagAmendments {
    return NO_EVALUATION;
  }

  async run(session: Session): Promise<void> {
    const { fetcher, settings, events } = session;
    await this.evaluation.apply(this.invocation);
    const { input, dir } = await resolveFlakeRef(session, this.target(this.locked ?? this.url));
    const fetched = await fetcher.fetch(input);
    const pinned = { input: await fetcher.lock(fetched), dir };
    if (!fetched.tree.narHash) await fetcher.copyToStore(fetched);
    if (!isLocked(pinned.input, settings)) events.warn(`flake '${printFlakeRef(pinned)}' is not locked`);
    this.register(this.url, pinned);
  }
}
