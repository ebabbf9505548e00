import type { FlagAmendments } from "../arguments/flag.ts";
import { Command, Option } from "../command.ts";
import { EvaluationFlags, NO_ARGUMENTS } from "../flags/evaluation.ts";
import { ProfileFlag } from "./flags.ts";

/** A command that reads what a profile holds, which for one of `nix-env` takes an evaluation. */
export abstract class ManifestCommand extends Command {
  profile = Option.Group(ProfileFlag);
  evaluation = Option.Group(EvaluationFlags, "Evaluation options");

  override get amendments(): FlagAmendments {
    return NO_ARGUMENTS;
  }

  override async execute(): Promise<number> {
    await this.evaluation.apply(this.invocation);
    return super.execute();
  }
}
