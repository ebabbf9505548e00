import type { Session } from "../../../installables/session.ts";
import { removeChannel } from "../../../profile/channels.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";

export class RemoveOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "unsubscribe from a channel",
    details: "Its expressions are gone at once from `<...>` and `nix-env`. What was installed from it stays.",
    examples: [["Stop following Nixpkgs", "nix-channel --remove nixpkgs"]],
  });

  name = Option.Positional({ name: "name" });

  run(session: Session): Promise<void> {
    return removeChannel(session, this.name);
  }
}
