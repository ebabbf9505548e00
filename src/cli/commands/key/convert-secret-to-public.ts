import { parseSecretKey, printPublicKey } from "../../../formats/signature.ts";
import { Command } from "../../command.ts";

export class ConvertSecretCommand extends Command {
  static override usage = Command.Usage({
    description: "print the public half of a secret key",
    details:
      "Reads the secret key from standard input. The result belongs in the `trusted-public-keys` of whoever uses " +
      "the signed paths.",
    examples: [["Get the public key", "nix key convert-secret-to-public < secret.key"]],
  });

  async run(): Promise<void> {
    this.write(printPublicKey(parseSecretKey(await this.stdinText())));
  }
}
