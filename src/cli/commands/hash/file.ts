import type { Context } from "../../../base/context.ts";
import { type HashFormat, printHash } from "../../../formats/hash.ts";
import { Command, Option } from "../../command.ts";
import { algorithmOption, FORMAT_FLAGS, hashArgument } from "../../store/hashing.ts";

export class HashFileCommand extends Command {
  static override usage = Command.Usage({
    description: "print the hash of a file's bytes",
    details: "This is the hash that `fetchurl` expects. The file may be a pipe.",
    examples: [["Hash a download", "nix hash file hello-2.12.tar.gz"]],
  });

  algorithm = algorithmOption("--type", "The hash algorithm. By default `sha256`.");
  format = Option.Last<HashFormat>(FORMAT_FLAGS);
  files = Option.Rest({ name: "paths", complete: "file" });

  async run(context: Context): Promise<void> {
    const { algorithm = "sha256", format = "sri" } = this;
    for (const file of this.files) this.print(printHash(await hashArgument(context, file, "flat", algorithm), format));
  }
}
