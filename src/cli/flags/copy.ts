import type { Context } from "../../base/context.ts";
import { usageError } from "../../base/errors.ts";
import { Option } from "../option.ts";
import type { EvaluationFlags } from "./evaluation.ts";

/** The two stores of a command that copies. Either is by default the one that `--store` names. */
export class CopyFlags {
  from = Option.String("--from", { label: "store-url", description: "The store to copy from." });
  to = Option.String("--to", { label: "store-url", description: "The store to copy to." });

  /** Its URL, once the flags are applied. */
  declare destination: string;

  /** Makes the source the session's store, before that is opened. Evaluation stays in the usual store. */
  apply({ settings }: Context, evaluation: EvaluationFlags): void {
    if (this.from === undefined && this.to === undefined) throw usageError("you must pass '--from' and/or '--to'");
    const usual = settings.get("store");
    if (this.from !== undefined) {
      settings.set("store", this.from);
      evaluation.evalStore ??= usual;
    }
    this.destination = this.to ?? usual;
  }
}
