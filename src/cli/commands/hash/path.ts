import type { Context } from "../../../base/context.ts";
import { type HashFormat, parseHashFormat, printHash } from "../../../formats/hash.ts";
import { Command, Option } from "../../command.ts";
import { algorithmOption, FORMAT_FLAGS, FORMATS, hashArgument } from "../../store/hashing.ts";

export class HashPathCommand extends Command {
  static override usage = Command.Usage({
    description: "print the hash of a file or directory",
    details:
      "By default this is the hash of the path's archive, which is what `narHash` and a recursive `outputHash` " +
      "hold. It covers names, contents, link targets and the executable bit, and nothing else. A link is hashed " +
      "as a link, except in the `flat` mode.",
    examples: [
      ["Hash a source tree", "nix hash path ./src"],
      ["Get the name that Git gives it", "nix hash path --mode git --algo sha1 --base16 ./src"],
    ],
  });

  method = Option.Choice("--mode", ["nar", "flat", "git"], {
    description: "Hash an archive, a file's bytes, or a Git object.",
    label: "method",
  });
  algorithm = algorithmOption("--algo,--type", "The hash algorithm. By default `sha256`.");
  format = Option.Last<HashFormat>({
    ...FORMAT_FLAGS,
    "--format": {
      labels: ["format"],
      complete: [FORMATS],
      read: parseHashFormat,
      description: "How to print hashes. By default `sri`.",
    },
  });
  files = Option.Rest({ name: "paths", complete: "file" });

  async run(context: Context): Promise<void> {
    const { method = "nar", algorithm = "sha256", format = "sri" } = this;
    for (const file of this.files) this.print(printHash(await hashArgument(context, file, method, algorithm), format));
  }
}
