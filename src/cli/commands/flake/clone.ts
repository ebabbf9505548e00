import { resolve } from "node:path";
import { usageError } from "../../../base/errors.ts";
import { cloneInput } from "../../../fetch/working-copy.ts";
import { printFlakeRef } from "../../../flake/reference.ts";
import { resolveFlakeRef } from "../../../flake/resolve.ts";
import type { Session } from "../../../installables/session.ts";
import type { FlagAmendments } from "../../arguments/flag.ts";
import { Command, Option } from "../../command.ts";
import { NO_EVALUATION } from "../../flags/evaluation.ts";
import { NO_LOCKING } from "../../flags/lock.ts";
import { FlakeCommand } from "../../flakes/flake-command.ts";

export class FlakeCloneCommand extends FlakeCommand {
  static override usage = Command.Usage({
    description: "clone flake repository",
    details: "Clones the Git repository that a flake is in. Of any other flake, it makes a plain copy.",
    examples: [["Get Nixpkgs to work on", "nix flake clone nixpkgs --dest nixpkgs"]],
  });

  destination = Option.String("-f,--dest", {
    description: "The folder to create.",
    label: "path",
    complete: "directory",
  });

  override get amendments(): FlagAmendments {
    return { ...NO_EVALUATION, ...NO_LOCKING };
  }

  async run(session: Session): Promise<void> {
    if (this.destination === undefined) throw usageError("missing flag '--dest'");
    const folder = resolve(session.cwd, this.destination);
    const ref = await resolveFlakeRef(session, this.ref);
    await session.events.during({ kind: "fetch", what: `'${printFlakeRef(ref)}'` }, () =>
      cloneInput(session.fetcher, ref.input, folder),
    );
  }
}
