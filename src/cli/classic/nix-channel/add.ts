import type { Session } from "../../../installables/session.ts";
import { addChannel } from "../../../profile/channels.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";

export class AddOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "subscribe to a channel",
    details:
      "The name is by default the end of the URL, less `-stable` or `-unstable`. Nothing is downloaded until `--update`.",
    examples: [["Follow Nixpkgs", "nix-channel --add https://nixos.org/channels/nixpkgs-unstable"]],
  });

  url = Option.Positional({ name: "url" });
  name = Option.Optional({ name: "name" });

  async run(session: Session): Promise<void> {
    addChannel(session, this.url, this.name);
  }
}
