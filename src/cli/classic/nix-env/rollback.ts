import type { Target } from "../../../profile/classic/operations.ts";
import { switchGeneration } from "../../../profile/generations.ts";
import { Command } from "../../command.ts";
import { EnvOperation } from "../../profiles/env-operation.ts";

export class RollbackOperation extends EnvOperation {
  static override usage = Command.Usage({
    description: "switch a profile to the generation before",
    details: "The generation that is left stays, and `--switch-generation` can return to it.",
    examples: [["Undo the last change", "nix-env --rollback"]],
  });

  protected operate({ session, profile, dryRun }: Target): Promise<void> {
    return switchGeneration(session, profile, undefined, dryRun);
  }
}
