import { usageError } from "../../../base/errors.ts";
import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";
import { collectGarbage, describeRoots } from "../../store/collecting.ts";

export class GcOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "delete the store paths that nothing needs",
    details:
      "A path is live if it can be reached from a root, and dead otherwise. The settings `keep-outputs` and " +
      "`keep-derivations` keep more alive. The `--print-` flags delete nothing.",
    examples: [
      ["Free about 1 GiB", "nix-store --gc --max-freed 1G"],
      ["See what would go", "nix-store --gc --print-dead"],
    ],
  });

  list = Option.Last({
    "--print-roots": { value: "roots", description: "Print the roots." },
    "--print-live": { value: "list-live", description: "Print the live paths." },
    "--print-dead": { value: "list-dead", description: "Print the dead paths." },
  });
  maxFreed = Option.Integer("--max-freed", { description: "Stop after freeing this many bytes." });

  async run(session: Session): Promise<void> {
    const { list, maxFreed } = this;
    if (list && maxFreed !== undefined) {
      throw usageError("option --max-freed cannot be combined with --print-live, --print-dead, or --print-roots");
    }
    if (!list) return collectGarbage(session, { maxFreed }, (line) => this.print(line));
    const store = await session.store();
    const lines =
      list === "roots"
        ? await describeRoots(store)
        : (await capability(store, "collector").collect({ action: list })).paths;
    for (const line of lines) this.print(line);
  }
}
