import { contentAddressedPath } from "../../../formats/content-address.ts";
import { parseHash, parseHashAlgorithm } from "../../../formats/hash.ts";
import type { Session } from "../../../installables/session.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";

export class PrintFixedPathOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "print the store path of a fixed output",
    details: "The path follows from the hash and the name, and need not exist.",
    examples: [
      ["Find where a download goes", "nix-store --print-fixed-path sha1 vw46m23bizj4n8afrc0fj19wrp7mj3c0 hello.tar.gz"],
    ],
  });

  recursive = Option.Boolean("--recursive", { description: "The hash is that of an archive." });
  algorithm = Option.Positional({ name: "algorithm" });
  hash = Option.Positional({ name: "hash" });
  name = Option.Positional({ name: "name" });

  async run(session: Session): Promise<void> {
    const hash = parseHash(this.hash, parseHashAlgorithm(this.algorithm));
    const { storeDir } = await session.store();
    this.print(contentAddressedPath(storeDir, this.name, { method: this.recursive ? "nar" : "flat", hash }));
  }
}
