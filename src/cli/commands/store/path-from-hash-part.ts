import { FirnError } from "../../../base/errors.ts";
import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { Command, Option } from "../../command.ts";

export class PathFromHashPartCommand extends Command {
  static override usage = Command.Usage({
    description: "print the store path that starts with a hash part",
    details: "The hash part is the 32 characters after the store directory. The path must be valid.",
    examples: [["Look a path up", "nix store path-from-hash-part 0i2jd68mp5g6h2sa5k9c85rb80sn8hi9"]],
  });

  hashPart = Option.Positional({ name: "hash-part" });

  async run(session: Session): Promise<void> {
    const path = await capability(await session.store(), "index").queryPathFromHashPart(this.hashPart);
    if (!path) throw new FirnError(`there is no store path corresponding to '${this.hashPart}'`, { kind: "not-found" });
    this.print(path);
  }
}
