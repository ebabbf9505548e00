import { WireReader } from "../../../formats/wire/reader.ts";
import type { Session } from "../../../installables/session.ts";
import { importPaths } from "../../../store/export.ts";
import { ClassicCommand, Command } from "../../command.ts";

export class ImportOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "add the paths that `--export` wrote",
    details:
      "Reads the stream from standard input and prints its paths. If it is damaged, or needs a path that neither " +
      "it nor the store has, nothing is added. The stream is not signed, so import only what you trust.",
    examples: [["Import a closure", "nix-store --import < closure"]],
  });

  async run(session: Session): Promise<void> {
    const store = await session.store();
    const reader = WireReader.of({ storeDir: store.storeDir, version: 0 }, this.stdin());
    for (const path of await importPaths(session, store, reader, { checkSignatures: false })) this.print(path);
  }
}
