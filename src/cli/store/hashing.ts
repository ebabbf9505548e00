import type { Context } from "../../base/context.ts";
import { paced } from "../../base/pace.ts";
import type { ContentMethod } from "../../formats/content-address.ts";
import { gitHash } from "../../formats/git-hash.ts";
import {
  HASH_SIZES,
  type Hash,
  type HashAlgorithm,
  type HashFormat,
  parseHash,
  parseHashAlgorithm,
  printHash,
} from "../../formats/hash.ts";
import { hashStream } from "../../formats/hashing.ts";
import { dumpNar } from "../../formats/nar/dump.ts";
import { Command, Option } from "../command.ts";
import { fileOfArgument, treeOfArgument } from "./files.ts";

export const FORMATS = ["base16", "nix32", "base64", "sri"];

export const FORMAT_FLAGS = {
  "--base16": { value: "base16", description: "Print hashes in hexadecimal." },
  "--base32": { value: "nix32", description: "Print hashes in Nix's base 32." },
  "--base64": { value: "base64", description: "Print hashes in base 64." },
  "--sri": { value: "sri", description: "Print hashes as `<algorithm>-<base 64>`." },
} as const;

export function algorithmOption(names: string, description: string): HashAlgorithm | undefined {
  return Option.Parsed(names, parseHashAlgorithm, {
    description,
    label: "algorithm",
    complete: Object.keys(HASH_SIZES),
  });
}

/** Refuses an experimental method or algorithm that is not turned on. */
export function checkScheme({ settings }: Context, method: ContentMethod, algorithm: HashAlgorithm): void {
  if (method === "git") settings.requireFeature("git-hashing");
  if (algorithm === "blake3") settings.requireFeature("blake3-hashes");
}

export async function hashArgument(
  context: Context,
  path: string,
  method: Exclude<ContentMethod, "text">,
  algorithm: HashAlgorithm,
): Promise<Hash> {
  checkScheme(context, method, algorithm);
  if (method === "flat") return (await hashStream(algorithm, fileOfArgument(context, path))).hash;
  const tree = treeOfArgument(context, path);
  if (method === "git") return gitHash(tree, algorithm);
  return (await hashStream(algorithm, paced(dumpNar(tree, { transient: true }), context.signal))).hash;
}

/** `nix hash to-sri` and its kin, which came before `nix hash convert`. */
export abstract class OldConvertCommand extends Command {
  protected abstract readonly format: HashFormat;

  algorithm = algorithmOption("--type", "The algorithm, for hashes that do not name theirs.");
  hashes = Option.Rest({ name: "hashes" });

  async run({ events }: Context): Promise<void> {
    events.warn(`'${this.invocation.name}' is deprecated; use 'nix hash convert --to ${this.format}'`);
    for (const text of this.hashes) this.print(printHash(parseHash(text, this.algorithm), this.format));
  }
}
