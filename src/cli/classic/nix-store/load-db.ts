import { parseRegistrations } from "../../../formats/registration.ts";
import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { ClassicCommand, Command } from "../../command.ts";

export class LoadDbOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "register the paths that `--dump-db` listed",
    details:
      "Reads the list from standard input, and takes its word for the paths' contents. Either all are registered " +
      "or none.",
    examples: [["Restore a backup", "nix-store --load-db < registration"]],
  });

  async run(session: Session): Promise<void> {
    const store = await session.store();
    const infos = parseRegistrations(store.storeDir, await this.stdinText(), true);
    await store.protect(infos.map(({ path }) => path));
    await capability(store, "local").register(infos);
  }
}
