import { usageError } from "../../base/errors.ts";
import type { Session } from "../../installables/session.ts";
import { Option } from "../option.ts";

/** The two stores of a command that copies. Either is by default the one that `--store` names. */
export class CopyFlags {
  from = Option.String("--from", { label: "store-url", description: "The store to copy from." });
  to = Option.String("--to", { label: "store-url", description: "The store to copy to." });

  /** Makes the source the session's store, and returns the destination's URL. Evaluation stays in the usual store. */
  apply({ settings, options }: Session): string {
    if (this.from === undefined && this.to === undefined) throw usageError("you must pass '--from' and/or '--to'");
    const usual = settings.get("store");
    if (this.from !== undefined) {
      settings.set("store", this.from);
      options.evalStore ??= usual;
    }
    return this.to ?? usual;
  }
}
