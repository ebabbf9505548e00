import { FirnError } from "../../../base/errors.ts";
import { parseHashFormat, parseHashWithFormat, printHash } from "../../../formats/hash.ts";
import { Command, Option } from "../../command.ts";
import { algorithmOption, FORMATS } from "../../store/hashing.ts";

export class HashConvertCommand extends Command {
  static override usage = Command.Usage({
    description: "print hashes in another format",
    details:
      "The formats are `base16`, `nix32` (or `base32`), `base64` and `sri`. The format of each hash is told by " +
      "its length.",
    examples: [
      ["Turn an old-style hash into SRI", "nix hash convert --hash-algo sha1 vw46m23bizj4n8afrc0fj19wrp7mj3c0"],
    ],
  });

  from = Option.Parsed("--from", parseHashFormat, {
    description: "Refuse a hash in any other format.",
    label: "format",
    complete: FORMATS,
  });
  to = Option.Parsed("--to", parseHashFormat, {
    description: "How to print them. By default `sri`.",
    label: "format",
    complete: FORMATS,
  });
  algorithm = algorithmOption("--hash-algo", "The algorithm, for hashes that do not name theirs.");
  hashes = Option.Rest({ name: "hashes" });

  async run(): Promise<void> {
    for (const text of this.hashes) {
      const { hash, format } = parseHashWithFormat(text, this.algorithm);
      if (this.from && this.from !== format) {
        throw new FirnError(`input hash '${text}' has format '${format}', but '--from ${this.from}' was specified`);
      }
      this.print(printHash(hash, this.to ?? "sri"));
    }
  }
}
