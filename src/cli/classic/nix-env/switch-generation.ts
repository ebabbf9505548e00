import type { Target } from "../../../profile/classic/operations.ts";
import { parseGenerationNumber, switchGeneration } from "../../../profile/generations.ts";
import { Command, Option } from "../../command.ts";
import { EnvOperation } from "../../profiles/env-operation.ts";

export class SwitchGenerationOperation extends EnvOperation {
  static override usage = Command.Usage({
    description: "switch a profile to one of its generations",
    details: "The switch is one step: a program sees either the old generation or the new.",
    examples: [["Go to generation 42", "nix-env -G 42"]],
  });

  generation = Option.Positional({ name: "generation" });

  protected operate({ session, profile, dryRun }: Target): Promise<void> {
    return switchGeneration(session, profile, parseGenerationNumber(this.generation), dryRun);
  }
}
