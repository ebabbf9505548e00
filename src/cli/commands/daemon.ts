import type { Session } from "../../installables/session.ts";
import { Command, Option } from "../command.ts";
import { DAEMON_DETAILS, DaemonFlags } from "../flags/daemon.ts";

export class DaemonCommand extends Command {
  static override usage = Command.Usage({
    description: "serve the store to other users",
    details: DAEMON_DETAILS,
    examples: [
      ["Listen on the usual socket", "nix daemon"],
      ["Serve one caller, as `ssh-ng://` stores do", "nix daemon --stdio"],
    ],
  });

  daemon = Option.Group(DaemonFlags);

  run(session: Session): Promise<void> {
    return this.daemon.serve(session);
  }
}
