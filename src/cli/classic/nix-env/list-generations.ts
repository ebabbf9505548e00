import type { Target } from "../../../profile/classic/operations.ts";
import { listGenerations } from "../../../profile/generations.ts";
import { renderGenerations } from "../../../ui/generation-list.ts";
import { Command } from "../../command.ts";
import { EnvOperation } from "../../profiles/env-operation.ts";

export class ListGenerationsOperation extends EnvOperation {
  static override usage = Command.Usage({
    description: "list the generations of a profile",
    details: "Shows the number of each and when it was made, and marks the current one.",
    examples: [["See what there is to go back to", "nix-env --list-generations"]],
  });

  protected async operate({ profile }: Target): Promise<void> {
    this.write(renderGenerations(listGenerations(profile)));
  }
}
