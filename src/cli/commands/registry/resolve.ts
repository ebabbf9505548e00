import { parseFlakeRef, printFlakeRef } from "../../../flake/reference.ts";
import { resolveFlakeRef } from "../../../flake/resolve.ts";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";

export class RegistryResolveCommand extends Command {
  static override readonly feature = "flakes" as const;

  static override usage = Command.Usage({
    description: "resolve flake references using the registry",
    details: "Prints what each name stands for, without fetching it.",
    examples: [["See which Nixpkgs a branch leads to", "nix registry resolve nixpkgs/nixos-25.05"]],
  });

  refs = Option.Rest({ name: "flake-refs", complete: "flake" });

  async run(session: Session): Promise<void> {
    for (const text of this.refs)
      this.print(printFlakeRef(await resolveFlakeRef(session, parseFlakeRef(session, text))));
  }
}
