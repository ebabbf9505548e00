import type { Session } from "../../installables/session.ts";
import { ClassicCommand, Option } from "../command.ts";
import { DAEMON_DETAILS, DaemonFlags } from "../flags/daemon.ts";

export class NixDaemonCommand extends ClassicCommand {
  static override usage = ClassicCommand.Usage({
    description: "serve the store to other users",
    details: DAEMON_DETAILS,
    examples: [
      ["Listen on the usual socket", "nix-daemon"],
      ["Serve one caller, as `ssh-ng://` stores do", "nix-daemon --stdio"],
    ],
  });

  daemon = Option.Group(DaemonFlags);
  listening = Option.Boolean("--daemon", { description: "Listen on the socket, which is the default.", hidden: true });

  run(session: Session): Promise<void> {
    return this.daemon.serve(session);
  }
}
