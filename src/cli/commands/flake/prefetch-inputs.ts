import { reportOf } from "../../../base/errors.ts";
import { lockedInputs } from "../../../flake/lock-graph.ts";
import type { Session } from "../../../installables/session.ts";
import { Command } from "../../command.ts";
import { FlakeCommand } from "../../flakes/flake-command.ts";

export class FlakePrefetchInputsCommand extends FlakeCommand {
  static override usage = Command.Usage({
    description: "fetch the inputs of a flake",
    details: "Fetches every input into the store, side by side. One that fails does not stop the others.",
    examples: [["Prepare the flake here for working offline", "nix flake prefetch-inputs"]],
  });

  async run({ fetcher, events, signal }: Session): Promise<void> {
    const { lockFile } = await this.lock();
    const copies = lockedInputs(lockFile).map(async ({ input }) => fetcher.copyToStore(await fetcher.fetch(input)));
    const failures = (await Promise.allSettled(copies)).filter((outcome) => outcome.status === "rejected");
    signal.throwIfAborted();
    for (const { reason } of failures) events.emit({ type: "error", error: reportOf(reason) });
    if (failures.length > 0) this.exitCode = 1;
  }
}
