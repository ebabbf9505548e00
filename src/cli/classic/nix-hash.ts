import type { Context } from "../../base/context.ts";
import {
  algorithmOf,
  digestOf,
  type Hash,
  type HashFormat,
  makeHash,
  parseHash,
  printHash,
} from "../../formats/hash.ts";
import type { FlagAmendments } from "../arguments/flag.ts";
import { ClassicCommand, Command, Option } from "../command.ts";
import { algorithmOption, FORMAT_FLAGS, hashArgument } from "../store/hashing.ts";

export class NixHashCommand extends ClassicCommand {
  static override usage = Command.Usage({
    description: "hash files and directories, or convert hashes",
    details:
      "Prints the hash of each path's archive, by default with MD5 and in hexadecimal. With one of the `--to-` " +
      "flags the arguments are hashes to convert.",
    examples: [
      ["Hash a source tree", "nix-hash --type sha256 --sri ./src"],
      ["Hash a file's bytes", "nix-hash --type sha256 --flat --base32 hello.tar.gz"],
      ["Convert a hash", "nix-hash --type sha1 --to-base16 vw46m23bizj4n8afrc0fj19wrp7mj3c0"],
    ],
  });

  flat = Option.Boolean("--flat", { description: "Hash a file's bytes, not its archive." });
  algorithm = algorithmOption("--type", "The hash algorithm.");
  format = Option.Last<HashFormat>(FORMAT_FLAGS);
  truncate = Option.Boolean("--truncate", { description: "Fold a longer hash into 160 bits." });
  convertTo = Option.Last<HashFormat>({
    "--to-base16": { value: "base16", description: "Convert hashes to hexadecimal." },
    "--to-base32": { value: "nix32", description: "Convert hashes to Nix's base 32." },
    "--to-base64": { value: "base64", description: "Convert hashes to base 64." },
    "--to-sri": { value: "sri", description: "Convert hashes to `<algorithm>-<base 64>`." },
  });
  operands = Option.Rest({ name: "paths", complete: "file" });

  override get amendments(): FlagAmendments {
    return {
      "--flat,--truncate,--base16,--base32,--base64,--sri": {
        mootWith: ["--to-base16", "--to-base32", "--to-base64", "--to-sri"],
      },
    };
  }

  async run(context: Context): Promise<void> {
    for (const operand of this.operands) {
      const hash = this.convertTo
        ? parseHash(operand, this.algorithm)
        : await hashArgument(context, operand, this.flat ? "flat" : "nar", this.algorithm ?? "md5");
      this.print(
        printHash(this.truncate && !this.convertTo ? folded(hash) : hash, this.convertTo ?? this.format ?? "base16"),
      );
    }
  }
}

function folded(hash: Hash): Hash {
  const size = 20;
  const digest = digestOf(hash);
  for (let at = size; at < digest.length; at++) digest[at % size]! ^= digest[at]!;
  return makeHash(algorithmOf(hash), digest.subarray(0, size));
}
