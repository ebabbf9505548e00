import type { Session } from "../../../installables/session.ts";
import { updateChannels } from "../../../profile/channels.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";

export class UpdateOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "download the latest expressions of channels",
    details: "Updates the named channels, or all. A URL is a tarball, or a folder that has `nixexprs.tar.xz`.",
    examples: [["Update one channel", "nix-channel --update nixpkgs"]],
  });

  names = Option.Rest({ name: "names" });

  run(session: Session): Promise<void> {
    return updateChannels(session, this.names);
  }
}
