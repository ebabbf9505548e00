import { chmodSync, statSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Context } from "../../../base/context.ts";
import { generateSecretKey, printPublicKey, printSecretKey } from "../../../formats/signature.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";

export class GenerateBinaryCacheKeyOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "make a pair of keys for signing store paths",
    details:
      "Only its owner can read the secret key's file. The public key belongs in the `trusted-public-keys` of " +
      "whoever uses the signed paths.",
    examples: [["Make a pair", "nix-store --generate-binary-cache-key cache.example.org-1 secret.key public.key"]],
  });

  name = Option.Positional({ name: "key-name" });
  secretFile = Option.Positional({ name: "secret-key-file", complete: "file" });
  publicFile = Option.Positional({ name: "public-key-file", complete: "file" });

  async run({ cwd }: Context): Promise<void> {
    const key = generateSecretKey(this.name);
    const secretFile = resolve(cwd, this.secretFile);
    // A file that is there already would keep its mode.
    if (statSync(secretFile, { throwIfNoEntry: false })?.isFile()) chmodSync(secretFile, 0o600);
    writeFileSync(secretFile, printSecretKey(key), { mode: 0o600, flush: true });
    writeFileSync(resolve(cwd, this.publicFile), printPublicKey(key), { flush: true });
  }
}
